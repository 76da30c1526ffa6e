"""Starts rounds, collects traces and writes the plan, from public values alone."""
