"""Test a mechanism against the ε that it claims, by running it."""
