"""The largest input that dpot takes. docs/scenarios.md lists these."""

FILE_BYTES = 250_000_000
"""One file, and all the parts of a workbook once unpacked."""

CELLS = 40_000_000
"""In one table, blank ones included."""

NODES = 1_000_000
EDGES = 5_000_000
NAME_LENGTH = 1_000
LABEL_LENGTH = 100
"""A period, or the unit of amount."""
ROWS_PER_PERSON = 10_000
ROUNDS = 10_000_000
LEVELS = 1_000_000

LARGEST = 1e50
SMALLEST = 1e-50
"""The solver multiplies and squares ratios of these, and a double ends near 1e308."""

ORDINARY = 1e-30
"""Beside a bound this large, those below `SMALLEST` are a tail that cannot matter."""

NO_LIMIT = 1e20
"""A `max` this large is how users of other solvers type "none"."""
