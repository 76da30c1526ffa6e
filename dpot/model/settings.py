"""A scenario's settings, and how flags override them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, TypedDict, Unpack

from otnode.model.errors import InputError
from otnode.model.side import CustomMechanism, CustomUtility, LocalSolver, Role
from otnode.privacy.mechanism import Mechanism
from otnode.privacy.mechanisms import MECHANISMS, mechanism_of
from otnode.privacy.none import NoPrivacy
from otnode.privacy.output.mechanism import Output

Beta = float | Sequence[float]
"""One β for every noisy round, or a list with one for each."""

RECORD_COLUMNS = ("source", "target", "person", "period", "value", "count")


class Overrides(TypedDict, total=False):
    """The fields of `Settings`, as keyword arguments. None leaves a setting as it is."""

    mechanism: str | CustomMechanism | None
    beta: Beta | None
    epsilon: float | None
    target_range: tuple[float, float] | None
    source_range: tuple[float, float] | None
    levels: int | None
    target_shape: str | CustomUtility | None
    source_shape: str | CustomUtility | None
    rounds: int | None
    eta: float | None
    tolerance: float | None
    local_solver: LocalSolver | None
    whole_units: bool | None
    trace_every: int | None
    timeout: float | None
    fairness: float | None
    shortage: Literal["refuse", "share"] | None
    packs: bool | None
    absent: Literal["wait", "drop"] | None
    title: str | None
    amount_unit: str | None
    unit: Literal["value", "person"] | None
    sensitivity: float | None
    nodes_per_person: int | None
    periods_per_person: int | None
    period: str | None
    statistic: Literal["count", "sum", "mean"] | None
    records_side: Role | None
    clamp: tuple[float, float] | None
    per: float | None
    rows_per_person: int | None
    memory: float | None
    explore: float | None
    record_columns: Mapping[str, str | Sequence[str]] | None


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What `scenario.toml` holds. None means "not given"; docs/scenarios.md has the defaults."""

    mechanism: str | CustomMechanism | None = None
    beta: Beta | None = None
    epsilon: float | None = None
    target_range: tuple[float, float] | None = None
    source_range: tuple[float, float] | None = None
    levels: int | None = None
    target_shape: str | CustomUtility = "linear"
    source_shape: str | CustomUtility = "linear"
    rounds: int | None = None
    eta: float | None = None
    tolerance: float | None = None
    local_solver: LocalSolver = "numpy"
    whole_units: bool = False
    trace_every: int | None = None
    timeout: float | None = None
    fairness: float | None = None
    shortage: Literal["refuse", "share"] | None = None
    packs: bool = False
    absent: Literal["wait", "drop"] | None = None
    title: str | None = None
    amount_unit: str | None = None
    unit: Literal["value", "person"] | None = None
    sensitivity: float | None = None
    nodes_per_person: int | None = None
    periods_per_person: int | None = None
    period: str | None = None
    statistic: Literal["count", "sum", "mean"] | None = None
    records_side: Role | None = None
    clamp: tuple[float, float] | None = None
    per: float | None = None
    rows_per_person: int | None = None
    memory: float | None = None
    explore: float | None = None
    record_columns: Mapping[str, str | Sequence[str]] | None = None

    @property
    def chosen_mechanism(self) -> str | CustomMechanism:
        """A privacy level with no mechanism means `output`."""
        if self.mechanism is not None:
            return self.mechanism
        return NoPrivacy.name if self.beta is None and self.epsilon is None else Output.name

    @property
    def known_mechanism(self) -> Mechanism | None:
        """None for a name that no mechanism has."""
        chosen = self.chosen_mechanism
        known = isinstance(chosen, CustomMechanism) or str(chosen) in MECHANISMS
        return mechanism_of(chosen) if known else None

    @property
    def recorded_side(self) -> Role:
        return self.records_side or "target"

    def overridden(self, **overrides: Unpack[Overrides]) -> "Settings":
        """Apply flags. A setting that a flag makes meaningless is dropped."""
        given: dict[str, Any] = {k: v for k, v in overrides.items() if v is not None}
        if unknown := set(overrides) - {setting.name for setting in fields(self)}:
            raise InputError(f"unknown setting: {', '.join(sorted(unknown))}")
        dropped: dict[str, Any] = {}
        flagged = (
            Settings(mechanism=given["mechanism"]).known_mechanism if "mechanism" in given else None
        )
        if (flagged and not flagged.noisy) or "epsilon" in given:
            dropped |= {"beta": None, "rounds": None}
        if (flagged and not flagged.protects) or "beta" in given:
            dropped |= {"epsilon": None}
        return replace(self, **(dropped | given))
