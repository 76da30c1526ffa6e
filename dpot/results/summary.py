"""A plan's true utility, in the lines that end `dpot run`."""

from pathlib import Path
from typing import Any

from coordinator.network.network import Network
from coordinator.record.wording import LABEL, plain, row
from dpot.results.private_folder import PRIVATE


def describe_utility(found: dict[str, Any], network: Network, folder: Path) -> str:
    figures = [f"this plan {found['utility']:,.7g}"]
    if "best" not in found:
        figures.append("central planner not asked (--compare)")
    for label, key in (("central planner", "best"), ("blind plan", "blind")):
        if found.get(key) is not None:
            figures.append(f"{label} {found[key]:,.7g}")
    lines = [row("Utility", "; ".join(plain(figure) for figure in figures) + ".")]
    if found.get("gain") is not None:
        gain = round(found["gain"], 2) + 0.0
        lines.append(row("", f"Gain {gain:.2f}, where 0 is the blind plan and 1 the best."))
    if network.has_secrets:
        lines.append(f"{'':{LABEL}}From private values, so not to be passed on: {folder / PRIVATE}")
    return "\n".join(lines)
