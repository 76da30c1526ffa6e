"""`input` with a person as the unit: exact noise on whole numbers, and learning from releases."""
