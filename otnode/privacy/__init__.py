"""All that touches a private value or a random bit."""
