"""Run each comparison side by side, and print ratios with their spread as a Markdown table."""

import argparse
import sys
from pathlib import Path

from benchmarks.capacity import capacity
from benchmarks.conditions import simulation
from benchmarks.convergence import convergence
from benchmarks.gains import gains
from benchmarks.many_edges import central, million
from benchmarks.many_nodes import many_nodes
from benchmarks.round_time import disropt, messaging, solvers
from benchmarks.rows import Setup
from benchmarks.slow_links import slow_links

_ALL = (
    messaging,
    solvers,
    disropt,
    convergence,
    slow_links,
    simulation,
    capacity,
    many_nodes,
    central,
    million,
    gains,
)


def main() -> None:
    known = {benchmark.__name__: benchmark for benchmark in _ALL}
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=known, default=known)
    parser.add_argument("--repeats", type=int, default=3, help="turns for each timing")
    parser.add_argument("--samples", type=int, default=300, help="runs for each gain")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"),
                        help="a folder with instances/ and vaccine/states")  # fmt: skip
    parser.add_argument("--peers", type=Path, default=Path(sys.executable), metavar="PYTHON",
                        help="an interpreter with benchmarks/requirements.txt")  # fmt: skip
    arguments = parser.parse_args()
    setup = Setup(arguments.repeats, arguments.samples, arguments.data, arguments.peers)
    print("| Comparison | Figure | Spread | From |\n|---|---|---|---|")
    for name in arguments.only:
        for row in known[name](setup):
            print(row, flush=True)


if __name__ == "__main__":
    main()
