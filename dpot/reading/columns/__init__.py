"""From a grid to named columns: headings, names and numbers."""
