"""A deployed node's own part of the plan: checked against its bounds, written and printed."""

import math
from contextlib import suppress
from pathlib import Path

from otnode.disk.log import Echo, printable
from otnode.disk.plans import PLAN_FILE, write_plan
from otnode.memory.folder import NODE_FILE, NodeConfig
from otnode.model.errors import RunError
from otnode.model.groups import Floats
from otnode.model.side import Side

EARLIER_PLAN = "earlier-plan.csv"
_SLACK = 2e-6
"""The share of a bound by which an amount may pass it: more than the coordinator allows itself."""
_SHOWN = 50


def withdraw(folder: Path) -> None:
    """Before a node starts, so that however it ends, the last run's plan cannot pass for new."""
    if (folder / NODE_FILE).exists():
        with suppress(FileNotFoundError):
            (folder / PLAN_FILE).replace(folder / EARLIER_PLAN)


def deliver(
    folder: Path, config: NodeConfig, in_force: Side, plan: Floats | None, echo: Echo
) -> None:
    """`plan` has an amount for each neighbour. Raises RunError if it breaks the node's bounds.

    `in_force` is the node as the run left it: planning without an absent node can close an edge,
    or lower a minimum. It can never raise a maximum.
    """
    if plan is None or not config.deployed:
        return
    node, amounts = config.node, plan.tolist()
    if breach := _breach(config, in_force, amounts):
        raise RunError(f"{config.name} does not accept the plan, which {breach}")
    own, *others = typed_names(config)
    sends = node.role == "source"
    ends = [(own, other) if sends else (other, own) for other in others]
    rows = [(*pair, amount) for pair, amount in zip(ends, amounts, strict=True)]
    write_plan(folder / PLAN_FILE, rows)

    total = math.fsum(amounts)
    lines = [f"{own} {'sends' if sends else 'receives'} {_figure(total)} in all"]
    if total < node.minimum[0] * (1 - _SLACK):
        lines[0] += f", which is short of its minimum of {_figure(node.minimum[0])}"
    if echo != "brief":
        lines[0] += f": {folder / PLAN_FILE}"
        figures = list(map(_figure, amounts[:_SHOWN]))
        width, way = max(map(len, figures), default=0), "to" if sends else "from"
        lines += [f"  {f:>{width}} {way} {name}" for f, name in zip(figures, others, strict=False)]
        lines += [f"  and {len(others) - _SHOWN:,} more"] * (len(others) > _SHOWN)
    with suppress(OSError):  # the plan is written, whether or not anyone is still reading
        print("\n".join(printable(line).replace("\n", "\\n") for line in lines), flush=True)


def typed_names(config: NodeConfig) -> list[str]:
    """The node's, and then its neighbours'."""
    return [config.typed.get(name, name) for name in (config.name, *config.neighbours)]


def _breach(config: NodeConfig, in_force: Side, amounts: list[float]) -> str | None:
    node = config.node
    if len(amounts) != len(config.neighbours):
        return f"has {len(amounts)} amounts for its {len(config.neighbours)} edges"
    lows = in_force.routes.minimum.tolist() if in_force.routes else [0.0] * len(amounts)
    highs = node.routes.maximum.tolist() if node.routes else [math.inf] * len(amounts)
    for name, amount, low, high in zip(config.neighbours, amounts, lows, highs, strict=True):
        if outside := _outside(amount, low, high):
            return f"gives its edge with {name} {outside}"
    outside = _outside(math.fsum(amounts), in_force.minimum[0], node.maximum[0])
    return outside and f"gives it a total of {outside}"


def _outside(amount: float, low: float, high: float) -> str | None:
    if math.isfinite(amount) and low * (1 - _SLACK) <= amount <= high * (1 + _SLACK):
        return None
    return f"{amount:.9g}, outside its bounds of {low:.9g} to {high:.9g}"


def _figure(amount: float) -> str:
    return f"{amount:,.0f}" if amount >= 1e5 else f"{amount:,.6g}"
