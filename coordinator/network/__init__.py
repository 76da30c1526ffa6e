"""The public network, and what follows from it before any round."""
