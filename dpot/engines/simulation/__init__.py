"""Runs on a virtual clock, and under conditions."""
