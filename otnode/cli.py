"""The `otnode` command. It uses argparse, to keep a node small."""

import argparse
import sys
from pathlib import Path

from otnode.disk.files import locked
from otnode.disk.log import printable
from otnode.link.keys import public_key
from otnode.memory.folder import read_config
from otnode.memory.ledger import Ledger
from otnode.process import serve
from otnode.service import add_service_flags, leave, stop_for

_ACTIONS = {
    "run": "take part in one run (the default)",
    "key": "print the folder's public key, making a key first if there is none",
    "ledger": "show what this node has spent",
    "redraw": "discard the randomised copy: the next `input` run draws a new one, and is charged",
}


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="otnode",
        description="One source or target of a dpot network.",
        epilog="actions:\n" + "\n".join(f"  {name:8}{text}" for name, text in _ACTIONS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("action", choices=_ACTIONS, metavar="ACTION", help="see below")
    parser.add_argument("folder", nargs="?", type=Path, default=Path(), metavar="FOLDER",
                        help="the node's folder (default: this one)")  # fmt: skip
    add_service_flags(parser)
    words = sys.argv[1:]
    arguments = parser.parse_args(words if set(words) & set(_ACTIONS) else ["run", *words])
    if arguments.action == "run":
        leave("otnode", serve(arguments.folder, echo=not arguments.quiet), arguments.exit_zero)
    try:
        {"key": _key, "ledger": _ledger, "redraw": _redraw}[arguments.action](arguments.folder)
    except Exception as error:
        leave("otnode", stop_for(error), False)


def _key(folder: Path) -> None:
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    print(public_key(folder))


def _ledger(folder: Path) -> None:
    config = read_config(folder)
    ledger, budget = Ledger(folder / config.state), config.node.budget[0]
    for charge in ledger.charges:
        cost = "no privacy" if charge["epsilon"] is None else f"ε = {charge['epsilon']:g}"
        seeded = "  (seeded: NOT private)" if charge["seeded"] else ""
        print(
            printable(
                f"{charge['time']}  run {charge['run']}  {charge['mechanism']}  {cost}{seeded}"
            )
        )
    limit = "with no budget" if budget == float("inf") else f"of a budget of {budget:g}"
    print(printable(f"{config.name} has spent ε = {ledger.spent:g} {limit}."))
    if ledger.exposed:
        print("That total does not hold: a run with a seed is NOT private.")
    if ledger.copy is not None:
        print("It holds a randomised copy: further `input` runs use it at no cost.")


def _redraw(folder: Path) -> None:
    state = folder / read_config(folder).state
    if Ledger(state).copy is None:
        print("This node holds no randomised copy.")
        return
    with locked(state):
        Ledger(state).discard_copy()
    print("Discarded. The next `input` run draws a whole new copy, and is charged for it.")
