"""A whole scenario, private values included. Only the bench ever holds one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Unpack

import numpy as np

from dpot.model.records import Records
from dpot.model.settings import Beta, Overrides, Settings
from otnode.model.groups import Flags, Floats, Ints
from otnode.model.side import Role


@dataclass(frozen=True)
class Origin:
    """Where a table's rows came from, so that an error can point at one."""

    file: str
    lines: Sequence[int] | None = None
    rows: Ints | None = field(default=None, compare=False, repr=False)
    """Where each row stood, if the table has since been put in another order."""

    def of(self, row: int) -> str:
        row = row if self.rows is None else int(self.rows[row])
        if self.lines is None:
            return f"{self.file}[{row}]"
        return f"{self.file}, line {self.lines[row]}"


@dataclass(frozen=True, eq=False)
class Nodes:
    """The sources or the targets. Not given: NaN in `utility` and `epsilon`, None in `beta`,
    infinity in `maximum` and `budget`. The columns after `origin` are public: None if the table
    lacks them, and NaN for a blank. `dated` marks the rows that were labelled with the period."""

    names: tuple[str, ...]
    minimum: Floats
    maximum: Floats
    utility: Floats = field(repr=False)
    beta: tuple[Beta | None, ...]
    epsilon: Floats
    budget: Floats
    origin: Origin
    sensitivity: Floats | None = None
    population: Floats | None = None
    weight: Floats | None = None
    pack: Floats | None = None
    latitude: Floats | None = None
    longitude: Floats | None = None
    dated: Flags | None = None


@dataclass(frozen=True, eq=False)
class Edges:
    """`source` and `target` index the nodes. A private value that is not given is NaN.

    `minimum` and `maximum` limit one route: None if the table lacks them, and 0 or infinity for a
    blank. `dated` marks the rows that were labelled with the period.
    """

    source: Ints
    target: Ints
    cost: Floats
    utility: Floats
    source_utility: Floats = field(repr=False)
    target_utility: Floats = field(repr=False)
    origin: Origin
    minimum: Floats | None = None
    maximum: Floats | None = None
    dated: Flags | None = None


@dataclass(frozen=True, eq=False)
class Scenario:
    """Who may send how much to whom, what that is worth to each end, and the settings.

    `setting_origins` maps a setting that was read from a file to its file and line. `notes` are
    the warnings that reading gave. `reread` gives it for another period, if its tables have any.
    """

    sources: Nodes
    targets: Nodes
    edges: Edges
    settings: Settings = field(default_factory=Settings)
    name: str = "scenario"
    setting_origins: Mapping[str, str] = field(default_factory=dict, repr=False)
    notes: tuple[str, ...] = ()
    records: Records | None = field(default=None, repr=False)
    reread: Callable[[str], "Scenario"] | None = field(default=None, repr=False)

    def with_settings(self, **overrides: Unpack[Overrides]) -> "Scenario":
        """The same network under other settings, by the rules of the command's flags."""
        given = {name for name, value in overrides.items() if value is not None}
        origins = {name: at for name, at in self.setting_origins.items() if name not in given}
        settings, tables = self.settings.overridden(**overrides), self
        if (
            self.reread
            and isinstance(settings.period, str)
            and settings.period != self.settings.period
        ):
            tables = replace(self.reread(settings.period), records=self.records)
        return replace(tables, settings=settings, setting_origins=origins)

    def columns(self, role: Role) -> tuple[Nodes, Ints, Floats]:
        """A side's nodes, each edge's node on that side, and that end's per-edge private values."""
        if role == "source":
            return self.sources, self.edges.source, self.edges.source_utility
        return self.targets, self.edges.target, self.edges.target_utility

    def recorded(self, role: Role) -> frozenset[str]:
        """The columns of the records that give this side its values. Empty if none do."""
        settings = self.settings
        if self.records is None or settings.statistic is None or settings.recorded_side != role:
            return frozenset()
        return self.records.columns(settings.record_columns or {})

    def holders(self, role: Role) -> Flags:
        """The nodes of a side that have a private value in the tables, and an edge."""
        nodes, ends, per_edge = self.columns(role)
        given = ~np.isnan(per_edge) | ~np.isnan(nodes.utility)[ends]
        return np.bincount(ends[given], minlength=len(nodes.names)) > 0
