"""The commands that take a scenario."""
