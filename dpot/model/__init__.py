"""A scenario as a value: its tables, its settings and their limits."""
