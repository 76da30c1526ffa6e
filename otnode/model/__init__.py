"""What a node is, as far as anyone may know."""
