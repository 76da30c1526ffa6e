"""Ways to run the nodes of a scenario."""
