"""From named columns to sources, targets and edges, given as lists or as a matrix."""
