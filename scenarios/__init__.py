"""Example scripts that use dpot through its public API."""
