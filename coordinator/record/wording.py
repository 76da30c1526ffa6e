"""The few lines that end a run. They hold public values only."""

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from coordinator.network.names import listed
from coordinator.network.network import Network
from coordinator.record.accounting import statement

LABEL = 9


def describe_run(summary: dict[str, Any], network: Network, folder: Path) -> str:
    """For a run that gave a plan."""
    blocks = {"Plan": _plan(summary, network), "Privacy": _privacy(summary)}
    return "\n".join([
        *(row("" if at else key, text) for key in blocks for at, text in enumerate(blocks[key])),
        f"{'Files':{LABEL}}{folder}: plan.csv, summary.json, trace.bin, logs/",
    ])  # fmt: skip


def _plan(summary: dict[str, Any], network: Network) -> Iterator[str]:
    rounds, noisy = summary["rounds"], summary["noisy_rounds"]
    parts = f" ({noisy} noisy, {rounds - noisy} settling)" if noisy else ""
    counts = f"{len(network.source_names):,} sources and {len(network.target_names):,} targets"
    period = f" for {summary['period']}" if summary.get("period") else ""
    yield f"{counts} agreed{period} in {rounds:,} rounds{parts}."
    if (unsent := summary.get("unsent")) is not None:
        unit = network.display.unit or "units"
        yield f"Supply left unsent: {plain(f'{unsent:,.7g}')} {unit}."
    if short := summary.get("shortfall"):
        names = [f"{name} by {plain(f'{cut:,.7g}')}" for name, cut in short.items()]
        yield f"Short of their minimum: {listed(names)}."
    if absent := summary.get("absent"):
        yield f"Left out, as they stayed away: {listed(absent)}."
    if unconfirmed := summary.get("unconfirmed"):
        yield f"Did not confirm that they have the plan: {listed(unconfirmed)}."


def _privacy(summary: dict[str, Any]) -> Iterator[str]:
    meaning, *limits = statement(summary).sentences
    personal = summary.get("unit") == "person"
    if (
        held := [entry for entry in summary["privacy"].values() if entry["epsilon"]]
    ) and not personal:
        one, tight, together = (
            _span([entry[key] for entry in held])
            for key in ("epsilon", "epsilon_at_delta", "epsilon_all_parameters")
        )
        figures = f"`{summary['mechanism']}`, total ε = {one} for one parameter"
        figures += f" ({tight} at δ = {summary['delta']:g})" if tight != one else ""
        figures += f", {together} for all of a node's parameters together" * (together != one)
        yield figures + "."
    yield meaning
    yield from limits
    if summary["advice"]:
        yield summary["advice"]


def _span(values: list[float]) -> str:
    low, high = f"{min(values):,.4g}", f"{max(values):,.4g}"
    return plain(low) if low == high else f"{plain(low)} to {plain(high)}"


def plain(text: str) -> str:
    """Write a large figure at the end of `text` in full, where that is short enough to read."""
    label, _, figure = text.rpartition(" ")
    if "e+" in figure and abs(number := float(figure)) < 1e15:
        return f"{label} {number:,.0f}".lstrip()
    return text


def row(label: str, text: str) -> str:
    return textwrap.fill(text, 96, initial_indent=f"{label:{LABEL}}", subsequent_indent=" " * LABEL)
