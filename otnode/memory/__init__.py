"""What a node keeps between rounds and between runs."""
