"""Folders from which nodes start in containers or on separate machines. See docs/deployment.md."""
