"""Starting the course, assignments, handouts, submissions and gradebooks."""
