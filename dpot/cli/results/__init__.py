"""The commands that take a run."""
