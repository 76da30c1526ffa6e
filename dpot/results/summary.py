"""The few lines that end a run."""

import textwrap
from pathlib import Path
from typing import Any

from coordinator.network.network import Network
from dpot.results.private_folder import PRIVATE

LABEL = 9


def describe_run(summary: dict[str, Any], network: Network, folder: Path) -> str:
    """For a run that gave a plan. Public values only."""
    rounds, noisy = summary["rounds"], summary["noisy_rounds"]
    parts = f" ({noisy} noisy, {rounds - noisy} settling)" if noisy else ""
    counts = f"{len(network.source_names):,} sources and {len(network.target_names):,} targets"
    privacy = [summary["meaning"], summary["advice"]]
    if any(summary["epsilon"].values()):
        held = [entry for entry in summary["privacy"].values() if entry["epsilon"]]
        one, tight, together = (
            _span([entry[key] for entry in held])
            for key in ("epsilon", "epsilon_at_delta", "epsilon_all_parameters")
        )
        figures = f"`{summary['mechanism']}`, total ε = {one} for one parameter"
        figures += f" ({tight} at δ = {summary['delta']:g})" if tight != one else ""
        figures += f", {together} for all of a node's parameters together" * (together != one)
        privacy.insert(0, figures + ".")
    return "\n".join([
        row("Plan", f"{counts} agreed in {rounds:,} rounds{parts}."),
        *(row("" if at else "Privacy", text) for at, text in enumerate(privacy) if text),
        f"{'Files':{LABEL}}{folder}: plan.csv, summary.json, trace.bin, logs/",
    ])  # fmt: skip


def describe_utility(found: dict[str, Any], network: Network, folder: Path) -> str:
    figures = [f"this plan {found['utility']:,.7g}"]
    if "best" not in found:
        figures.append("central planner not asked (--compare)")
    for label, key in (("central planner", "best"), ("blind plan", "blind")):
        if found.get(key) is not None:
            figures.append(f"{label} {found[key]:,.7g}")
    lines = [row("Utility", "; ".join(_plain(figure) for figure in figures) + ".")]
    if found.get("gain") is not None:
        gain = round(found["gain"], 2) + 0.0
        lines.append(row("", f"Gain {gain:.2f}, where 0 is the blind plan and 1 the best."))
    if network.has_secrets:
        lines.append(f"{'':{LABEL}}From private values, so not to be passed on: {folder / PRIVATE}")
    return "\n".join(lines)


def _span(values: list[float]) -> str:
    low, high = f"{min(values):,.4g}", f"{max(values):,.4g}"
    return _plain(low) if low == high else f"{_plain(low)} to {_plain(high)}"


def _plain(text: str) -> str:
    """Write a large figure at the end of `text` in full, where that is short enough to read."""
    label, _, figure = text.rpartition(" ")
    if "e+" in figure and abs(number := float(figure)) < 1e15:
        return f"{label} {number:,.0f}".lstrip()
    return text


def row(label: str, text: str) -> str:
    return textwrap.fill(text, 96, initial_indent=f"{label:{LABEL}}", subsequent_indent=" " * LABEL)
