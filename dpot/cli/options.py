"""Arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from dpot.engines.running import Engine
from otnode.model.side import LocalSolver, Mechanism

ScenarioArgument = Annotated[
    str, typer.Argument(help="A folder, a workbook, a matrix of costs, or 'paper'.")
]
RunArgument = Annotated[
    Path, typer.Argument(help="A run folder, or a deployment for its latest run.")
]
MechanismFlag = Annotated[
    Mechanism | None,
    typer.Option(help="input: randomise each value once. output: add noise in every round."),
]
BetaFlag = Annotated[float | None, typer.Option(help="Privacy level of each round, for `output`.")]
EpsilonFlag = Annotated[float | None, typer.Option(help="Privacy level of the whole run.")]
RoundsFlag = Annotated[
    int | None, typer.Option(help="The noisy rounds under `output`. Otherwise a cap on rounds.")
]
EtaFlag = Annotated[
    float | None,
    typer.Option(help="Fix ADMM's η, for exactly the paper's iterates. Default: tuned."),
]
ToleranceFlag = Annotated[
    float | None, typer.Option(help="Stop this close to the optimum, relatively. Default: 1e-6.")
]
SeedFlag = Annotated[
    int | None, typer.Option(help="Make the noise repeatable, and so NOT private.")
]
EngineFlag = Annotated[Engine, typer.Option(help="Where the nodes run.")]
LocalSolverFlag = Annotated[LocalSolver | None, typer.Option(help="How a node solves its step.")]
WholeUnitsFlag = Annotated[
    bool | None,
    typer.Option("--whole-units/--any-amounts", help="Round the plan to whole numbers."),
]
TraceEveryFlag = Annotated[
    int | None, typer.Option(metavar="K", help="Keep only every K-th round in the trace and logs.")
]
TimeoutFlag = Annotated[
    float | None, typer.Option(help="Seconds that a peer may stay away. Default: 60.")
]
