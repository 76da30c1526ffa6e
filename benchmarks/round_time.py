"""The time of one round of the paper's study, with 34 node processes."""

import json
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

import dpot
from benchmarks import floor, peering
from benchmarks.rows import Row, Setup, in_turn, ratio
from otnode.model.side import LocalSolver


def _ours() -> float:
    return 1000 * float(dpot.run(dpot.paper()).summary["seconds_per_round"])


def _solved_by(solver: LocalSolver) -> float:
    # Noisy rounds never use cvxpy for a linear utility. Its first rounds compile its problems.
    with tempfile.TemporaryDirectory() as out:
        dpot.run(dpot.paper(), mechanism="none", eta=1.0, local_solver=solver, rounds=60, out=out)
        return 1000 * statistics.mean(round_seconds(Path(out))[10:])


def round_seconds(run: Path) -> list[float]:
    entries = map(json.loads, (run / "logs/coordinator.log").read_text().split("\n")[:-1])
    return [entry["seconds"] for entry in entries if entry["event"] == "round"]


def messaging(setup: Setup) -> Iterator[Row]:
    ours, curve, plain = in_turn(
        setup.repeats,
        _ours,
        lambda: 1000 * floor.seconds_per_round(4, 30, 300, curve=True),
        lambda: 1000 * floor.seconds_per_round(4, 30, 300, curve=False),
    )
    yield ratio("A round: dpot / bare pyzmq with CURVE", ours, curve, "ms")
    yield ratio("A round: dpot / bare pyzmq, unencrypted", ours, plain, "ms")


def solvers(setup: Setup) -> Iterator[Row]:
    ours, theirs = in_turn(setup.repeats, lambda: _solved_by("numpy"), lambda: _solved_by("cvxpy"))
    yield ratio("A round: dpot with cvxpy / dpot", theirs, ours, "ms")


def disropt(setup: Setup) -> Iterator[Row]:
    if not peering.has(setup.peers, "disropt"):
        return
    mpirun = setup.peers.with_name("mpirun")
    launch = [str(mpirun), *["-hosts", "127.0.0.1", "-iface", "lo", "-n", "34"], str(setup.peers)]
    ours, theirs = in_turn(
        setup.repeats,
        _ours,
        lambda: 1000 * peering.ask(launch, "disropt_admm.py", [], dpot.paper())[0],
    )
    yield ratio("A round: DISROPT / dpot", theirs, ours, "ms")
