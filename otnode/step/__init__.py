"""One round's mathematics: the consensus, and each utility with its local step."""
