"""The simulated engine beside real processes, on 50 ms links."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import dpot
from benchmarks.networks import sparse
from benchmarks.rows import Row, Setup, in_turn, ratio
from dpot.engines.options import Engine

LATENCY = 0.05


def summary_under(conditions: str, scenario: dpot.Scenario, engine: Engine) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "conditions.toml")).write_text(conditions)
        return dpot.run(scenario, engine=engine, conditions=path, seed=1).summary


def _seconds(scenario: dpot.Scenario, engine: Engine) -> float:
    return float(summary_under(f"latency = {LATENCY}", scenario, engine)["network"]["seconds"])


def simulation(setup: Setup) -> Iterator[Row]:
    tuned = sparse(6, 3, 2)
    for what, scenario in (
        ("tuned", tuned),
        ("η given", tuned.with_settings(eta=1.0, tolerance=0.01)),
    ):
        real, simulated = in_turn(
            setup.repeats,
            partial(_seconds, scenario, "processes"),
            partial(_seconds, scenario, "simulated"),
        )
        yield ratio(
            f"Seconds on 50 ms links, 9 nodes, {what}: real / simulated", real, simulated, "s"
        )
