"""The commands that set up nodes to run on their own."""
