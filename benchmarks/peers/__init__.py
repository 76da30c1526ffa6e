"""Other programs on our problems. Each runs in an interpreter of its own, without dpot."""
