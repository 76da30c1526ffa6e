"""A benchmark's findings: repeated figures, their spread, and the goal that they are held to."""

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
    at_least: float | None = None
    at_most: float | None = None

    def __str__(self) -> str:
        goal = ""
        if self.at_least is not None:
            goal = f"≥ {self.at_least:g}: " + ("met" if self.figure >= self.at_least else "MISSED")
        if self.at_most is not None:
            goal = f"≤ {self.at_most:g}: " + ("met" if self.figure <= self.at_most else "MISSED")
        spread = f"{self.low:.3g} to {self.high:.3g}"
        return f"| {self.what} | {self.figure:.3g} | {spread} | {goal} | {self.detail} |"


def ratio(
    what: str,
    above: Sequence[float],
    below: Sequence[float],
    unit: str,
    *,
    at_least: float | None = None,
    at_most: float | None = None,
) -> Row:
    ratios = [top / bottom for top, bottom in zip(above, below, strict=True)]
    detail = f"{statistics.median(above):,.4g} / {statistics.median(below):,.4g} {unit}"
    return Row(what, statistics.median(ratios), min(ratios), max(ratios), detail, at_least, at_most)


def in_turn(repeats: int, *contestants: Callable[[], float]) -> list[list[float]]:
    """Each one's figures. They take turns, so that a slow spell of the machine hits them alike."""
    turns = [[contestant() for contestant in contestants] for _ in range(repeats)]
    return [list(figures) for figures in zip(*turns, strict=True)]
