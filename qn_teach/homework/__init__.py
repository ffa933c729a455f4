"""Exercises: what can be asked, the known mistakes, personal numbers and marking."""
