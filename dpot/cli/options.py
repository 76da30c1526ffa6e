"""Arguments and flags that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from dpot.engines.options import Engine
from otnode.model.side import LocalSolver
from otnode.privacy.mechanisms import MECHANISMS

ScenarioArgument = Annotated[
    str, typer.Argument(help="A folder, a workbook, a matrix of costs, or 'paper'.")
]
RunArgument = Annotated[
    Path, typer.Argument(help="A run folder, or a deployment for its latest run.")
]
MechanismFlag = Annotated[
    str | None,
    typer.Option(
        metavar="|".join(MECHANISMS),
        help="input: randomise each value once. output: add noise in every round.",
    ),
]
RoundsFlag = Annotated[
    int | None, typer.Option(help="The noisy rounds under `output`. Otherwise a cap on rounds.")
]
ToleranceFlag = Annotated[
    float | None, typer.Option(help="Stop this close to the optimum, relatively. Default: 1e-6.")
]
SeedFlag = Annotated[
    int | None, typer.Option(help="Make the noise repeatable, and so NOT private.")
]
EngineFlag = Annotated[Engine, typer.Option(help="Where the nodes run.")]
PeriodFlag = Annotated[
    str | None, typer.Option(metavar="LABEL", help="The period to plan, such as 2021-01-11.")
]

_SETTING_FLAGS = {
    "mechanism": MechanismFlag,
    "beta": Annotated[
        float | None, typer.Option(help="Privacy level of each round, for `output`.")
    ],
    "epsilon": Annotated[float | None, typer.Option(help="Privacy level of the whole run.")],
    "rounds": RoundsFlag,
    "eta": Annotated[
        float | None,
        typer.Option(help="Fix ADMM's η, for exactly the paper's iterates. Default: tuned."),
    ],
    "tolerance": ToleranceFlag,
    "whole_units": Annotated[
        bool | None,
        typer.Option("--whole-units/--any-amounts", help="Round the plan to whole numbers."),
    ],
    "local_solver": Annotated[LocalSolver | None, typer.Option(help="How a node solves its step.")],
    "trace_every": Annotated[
        int | None,
        typer.Option(metavar="K", help="Keep only every K-th round in the trace and logs."),
    ],
    "timeout": Annotated[
        float | None, typer.Option(help="Seconds that a peer may stay away. Default: 60.")
    ],
    "unit": Annotated[
        str | None, typer.Option(metavar="value|person", help="What ε protects. Default: value.")
    ],
    "period": PeriodFlag,
    "fairness": Annotated[
        float | None, typer.Option(help="How much even totals for the targets are worth (ω).")
    ],
    "shortage": Annotated[
        str | None,
        typer.Option(metavar="refuse|share", help="What to do if not every minimum can be met."),
    ],
    "packs": Annotated[
        bool | None, typer.Option("--packs/--no-packs", help="Send whole packs of each source.")
    ],
    "absent": Annotated[
        str | None,
        typer.Option(metavar="wait|drop", help="What to do about a node that stays away."),
    ],
}


def with_setting_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a flag for each setting. They arrive in its `**settings`."""

    @functools.wraps(command)
    def flagged(**arguments: Any) -> None:
        command(**arguments)

    signature = inspect.signature(command)
    *own, _ = signature.parameters.values()
    flags = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=flag)
        for name, flag in _SETTING_FLAGS.items()
    ]
    flagged.__signature__ = signature.replace(parameters=[*own, *flags])  # type: ignore[attr-defined]
    flagged.__annotations__ = {one.name: one.annotation for one in (*own, *flags)}
    return flagged
