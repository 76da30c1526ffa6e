"""A whole deployment, written by one operator who holds every private value."""
