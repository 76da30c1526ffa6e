"""Parties with no common operator. See docs/organisations.md."""
