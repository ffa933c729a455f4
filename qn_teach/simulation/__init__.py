"""Sample paths and estimates. Nothing here uses the solvers, so each can test the other."""
