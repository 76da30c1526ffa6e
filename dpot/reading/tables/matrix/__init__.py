"""A matrix of costs: its strips, its margins, its blocks, and what its cells mean."""
