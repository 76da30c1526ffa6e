"""Each setting's type and range, on its own."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from numbers import Integral, Real
from typing import Any, get_args

import numpy as np

from dpot.model import limits
from dpot.model.problems import quoted
from dpot.model.scenario import Scenario
from dpot.model.settings import RECORD_COLUMNS
from dpot.model.spelling import suggestion
from otnode.model.side import ROLES, CustomMechanism, CustomUtility, LocalSolver
from otnode.privacy.mechanisms import MECHANISMS
from otnode.step.utilities import UTILITIES

_YEAR = 365 * 24 * 3600


def setting_problems(scenario: Scenario) -> dict[str, str]:
    """A message for each setting that is unusable."""
    found = {}
    for name, fault_of in _RULES.items():
        value = getattr(scenario.settings, name)
        if (value is not None or name in _ALWAYS_SET) and (fault := fault_of(value)):
            found[name] = at_setting(scenario, name, f"{_LABELS.get(name, name)} {fault}")
    return found


def at_setting(scenario: Scenario, name: str, cause: str) -> str:
    """A setting that came from a flag or from Python has no file and line."""
    origin = scenario.setting_origins.get(name)
    return f"{origin}: {cause}" if origin else cause


def level_fault(value: Any) -> str | None:
    """What is wrong with one β or ε."""
    if _is_number(value) and value == 0:
        return 'must be above 0: zero is not the way to turn privacy off (mechanism "none" is)'
    return _positive(value)


def beta_fault(value: Any) -> str | None:
    if not _is_list(value):
        return level_fault(value)
    if not len(value):
        return "is an empty list: give one number, or one for each round"
    return next(filter(None, map(level_fault, value)), None)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or (
        isinstance(value, np.ndarray) and value.ndim == 1
    )


def _positive(value: Any, most: float = limits.LARGEST) -> str | None:
    if not _is_number(value):
        return "must be a number" + (", without quotes" if isinstance(value, str) else "")
    if not 0 < value < math.inf:
        return "must be a finite number above 0"
    # As a Python number: a float32 cannot hold the limits.
    if not limits.SMALLEST <= (value if isinstance(value, int) else float(value)) <= most:
        return f"must lie between {limits.SMALLEST:g} and {most:g}"
    return None


def _not_negative(value: Any, most: float = limits.LARGEST) -> str | None:
    if _is_number(value) and 0 <= value <= most:
        return None
    return f"must be a number from 0 to {most:g}" + ", without quotes" * isinstance(value, str)


def _text(value: Any, most: int = limits.NAME_LENGTH) -> str | None:
    if isinstance(value, str) and value.strip() and len(value) <= most and value.isprintable():
        return None
    return f"must be one line of text, in quotes, with 1 to {most:,} characters"


def _record_columns(value: Any) -> str | None:
    example = 'as in { target = ["province", "region"], period = "week" }'
    if not isinstance(value, Mapping):
        return f"must map columns to your headings, {example}"
    for column, headings in value.items():
        if column not in RECORD_COLUMNS:
            return f"maps {quoted(str(column))}, which is not one of {', '.join(RECORD_COLUMNS)}"
        parts = headings if _is_list(headings) else [headings]
        if not len(parts) or any(map(_text, parts)):
            return f"must give {column} a heading or a list of them, {example}"
    return None


def _whole(value: Any, least: int, most: int) -> str | None:
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return None
    quotes = ", without quotes" if isinstance(value, str) else ""
    return f"must be a whole number from {least} to {most:,}{quotes}"


def _choice(value: Any, choices: tuple[str, ...]) -> str | None:
    if isinstance(value, str) and value in choices:
        return None
    options = " or ".join(f'"{choice}"' for choice in choices)
    return f"must be {options}{suggestion(str(value), choices)}"


def _range(value: Any) -> str | None:
    if not (_is_list(value) and len(value) == 2 and all(map(_is_number, value))):
        return "must be two numbers, [low, high]"
    low, high = (end if isinstance(end, int) else float(end) for end in value)
    if not (abs(low) <= limits.LARGEST and abs(high) <= limits.LARGEST):
        return f"must be finite, and within ±{limits.LARGEST:g}"
    if float(high) - float(low) < limits.SMALLEST:
        return "must be [low, high] with low below high"
    return None


def _function(reference: Any) -> str | None:
    if isinstance(reference, str) and ":" in reference:
        return None
    return 'must name its function as "file.py:name" or "module:name"'


def _mechanism(value: Any) -> str | None:
    if isinstance(value, CustomMechanism):
        return _function(value.function)
    return _choice(value, tuple(MECHANISMS))


def _shape(value: Any) -> str | None:
    if not isinstance(value, CustomUtility):
        return _choice(value, tuple(UTILITIES))
    fault = None if value.gradient_bound is None else _positive(value.gradient_bound)
    return _function(value.function) or (fault and f"has a gradient_bound that {fault}")


def _switch(value: Any) -> str | None:
    return None if isinstance(value, bool | np.bool_) else "must be true or false, without quotes"


_RULES: dict[str, Callable[[Any], str | None]] = {
    "mechanism": _mechanism,
    "beta": beta_fault,
    "epsilon": level_fault,
    "target_range": _range,
    "source_range": _range,
    "levels": partial(_whole, least=2, most=limits.LEVELS),
    "target_shape": _shape,
    "source_shape": _shape,
    "rounds": partial(_whole, least=1, most=limits.ROUNDS),
    "eta": _positive,
    "tolerance": partial(_positive, most=1),
    "local_solver": partial(_choice, choices=get_args(LocalSolver)),
    "whole_units": _switch,
    "trace_every": partial(_whole, least=1, most=limits.ROUNDS),
    "timeout": partial(_positive, most=_YEAR),
    "fairness": _not_negative,
    "shortage": partial(_choice, choices=("refuse", "share")),
    "packs": _switch,
    "absent": partial(_choice, choices=("wait", "drop")),
    "title": _text,
    "amount_unit": partial(_text, most=limits.LABEL_LENGTH),
    "unit": partial(_choice, choices=("value", "person")),
    "sensitivity": _positive,
    "nodes_per_person": partial(_whole, least=1, most=limits.NODES),
    "periods_per_person": partial(_whole, least=1, most=limits.ROUNDS),
    "period": partial(_text, most=limits.LABEL_LENGTH),
    "statistic": partial(_choice, choices=("count", "sum", "mean")),
    "records_side": partial(_choice, choices=ROLES),
    "clamp": _range,
    "per": _positive,
    "rows_per_person": partial(_whole, least=1, most=limits.ROWS_PER_PERSON),
    "memory": partial(_not_negative, most=1),
    "explore": partial(_not_negative, most=100),
    "record_columns": _record_columns,
}
_ALWAYS_SET = ("target_shape", "source_shape", "local_solver", "whole_units", "packs")
_LABELS = {
    "amount_unit": "the unit of amount",
    "records_side": "side",
    "record_columns": "columns",
    "target_shape": "the targets' utility",
    "source_shape": "the sources' utility",
}
