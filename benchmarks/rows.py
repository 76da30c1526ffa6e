"""A benchmark's findings: repeated figures and their spread."""

import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Setup:
    repeats: int
    samples: int
    data: Path
    peers: Path


@dataclass(frozen=True)
class Row:
    """`figure` is a median with its lowest and highest, or a mean with its 95% interval."""

    what: str
    figure: float
    low: float
    high: float
    detail: str = ""

    def __str__(self) -> str:
        spread = f"{self.low:.3g} to {self.high:.3g}"
        return f"| {self.what} | {self.figure:.3g} | {spread} | {self.detail} |"


def ratio(what: str, above: Sequence[float], below: Sequence[float], unit: str) -> Row:
    ratios = [top / bottom for top, bottom in zip(above, below, strict=True)]
    detail = f"{statistics.median(above):,.4g} / {statistics.median(below):,.4g} {unit}"
    return Row(what, statistics.median(ratios), min(ratios), max(ratios), detail)


def in_turn(repeats: int, *contestants: Callable[[], float]) -> list[list[float]]:
    """Each one's figures. They take turns, so that a slow spell of the machine hits them alike."""
    turns = [[contestant() for contestant in contestants] for _ in range(repeats)]
    return [list(figures) for figures in zip(*turns, strict=True)]
