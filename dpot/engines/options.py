"""How a run is conducted, as against what it solves."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from coordinator.record.trace import Round
from otnode.link.conditions import Conditions

Engine = Literal["processes", "inline", "simulated", "ray"]

Progress = Callable[[int], None]
"""Told the number of the latest round, now and then."""


@dataclass(frozen=True)
class RunOptions:
    """`misstates` is the value that each lying node plays. Like a private value, it is written to
    no public file. `on_round` is shown every round, in the network's order of edges."""

    engine: Engine = "processes"
    seed: int | None = None
    resume: bool = False
    overwrite: bool = False
    conditions: Conditions | None = None
    misstates: Mapping[str, float] = field(default_factory=dict, repr=False)
    ledger: Path | None = None
    redraw: bool = False
    warn: Callable[[str], None] = lambda _: None
    progress: Progress = lambda _: None
    on_round: Callable[[Round], None] | None = None

    def observe(self, round: Round) -> None:
        self.progress(round.step.round)
        if self.on_round is not None:
            self.on_round(round)
