"""Differentially private optimal transport."""
