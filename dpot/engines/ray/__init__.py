"""The engine that spreads the nodes over a Ray cluster."""
