"""Time and messages to a plan on 50 ms links, against release 0.1.0's three hops a round.

The clock is the simulated engine's, so the figures do not depend on the machine.
"""

import json
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

import dpot
from benchmarks.rows import Row, Setup

_LATENCY = 0.05


def slow_links(setup: Setup) -> Iterator[Row]:
    cases = setup.data.parent / "cases" / "slow"
    if not (folders := sorted(path.parent for path in cases.glob("*/expected.json"))):
        print(f"skipped: no scenarios in {cases} (beside --data)")
        return
    seconds, messages = zip(*map(_against_release, folders), strict=True)
    names = [folder.name for folder in folders]
    for what, shares in (("Seconds to a plan on 50 ms links", seconds), ("Messages", messages)):
        detail = ", ".join(f"{name} {share:.2f}" for name, share in zip(names, shares, strict=True))
        yield Row(
            f"{what}: now / 0.1.0", statistics.median(shares), min(shares), max(shares), detail
        )


def _against_release(folder: Path) -> tuple[float, float]:
    scenario, expected = dpot.load(folder), json.loads((folder / "expected.json").read_text())
    with tempfile.TemporaryDirectory() as scratch:
        conditions = Path(scratch, "conditions.toml")
        conditions.write_text(f"latency = {_LATENCY}")
        result = dpot.run(
            scenario, engine="simulated", conditions=conditions, out=Path(scratch, "run")
        )
        reached, network = dpot.Planner(scenario).utility(result.plan), result.summary["network"]
    assert abs(abs(reached) / expected["objective"] - 1) <= 1e-5, folder.name
    nodes, rounds = (
        len(scenario.sources.names) + len(scenario.targets.names),
        expected["released_rounds"],
    )
    return (
        network["seconds"] / (3 * _LATENCY * rounds),
        network["messages"] / (2 * (nodes + len(scenario.edges.source)) * rounds),
    )
