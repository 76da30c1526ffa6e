"""`dpot new`: a scenario to start from."""

from pathlib import Path

from dpot.paper import paper
from dpot.writing import save


def new(folder: Path) -> None:
    """Write a small scenario to edit."""
    save(paper(), folder)
