"""Load a function that a user has written: a custom utility or mechanism."""

import importlib
import runpy
from collections.abc import Callable
from functools import cache
from typing import Any

from otnode.model.errors import InputError


def call(reference: str, *arguments: Any) -> Any:
    """`reference` is "file.py:name" or "module:name"."""
    function = _load(reference)
    try:
        return function(*arguments)
    except Exception as error:  # its text could quote a private value
        raise InputError(f"{reference} raised {type(error).__name__}") from None


@cache
def _load(reference: str) -> Callable[..., Any]:
    place, _, name = reference.rpartition(":")
    try:
        found = (
            runpy.run_path(place) if place.endswith(".py") else vars(importlib.import_module(place))
        )
        function: Callable[..., Any] = found[name]
    except Exception as error:
        raise InputError(f"cannot load {reference}: {error!r}") from None
    return function
