"""From a path to grids of cells: which files, their encodings, separators and sheets."""
