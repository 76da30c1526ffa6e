"""A finished run: opening it, judging it and wording it."""
