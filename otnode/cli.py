"""The `otnode` command. It uses argparse, to keep a node small."""

import argparse
import sys
from contextlib import suppress
from pathlib import Path

from otnode.disk.files import locked
from otnode.disk.log import printable
from otnode.link.keys import public_key
from otnode.memory.folder import read_config
from otnode.memory.store import spending_of
from otnode.memory.values import LONE_REDRAW, owners_notes
from otnode.model.errors import DpotError, InputError
from otnode.process import serve
from otnode.service import add_service_flags, echo_of, leave, spell_out_unknown_characters, stop_for

_ACTIONS = {
    "run": "take part in one run (the default)",
    "key": "print the folder's public key, making a key first if there is none",
    "ledger": "show what this node has spent",
    "redraw": "discard the randomised copy: the next `input` run draws a new one, and is charged",
}


def main() -> None:
    spell_out_unknown_characters()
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
        _tell_owner(arguments.folder)
        leave("otnode", serve(arguments.folder, echo=echo_of(arguments)), arguments.exit_zero)
    try:
        {"key": _key, "ledger": _ledger, "redraw": _redraw}[arguments.action](arguments.folder)
    except Exception as error:
        leave("otnode", stop_for(error), False)


def _key(folder: Path) -> None:
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    print(public_key(folder))


def _tell_owner(folder: Path) -> None:
    with suppress(DpotError):  # the run itself will say what is wrong
        for note in owners_notes(folder, read_config(folder)):
            print(printable(f"warning: {note}"), file=sys.stderr)


def _ledger(folder: Path) -> None:
    config = read_config(folder)
    spending, budget = spending_of(folder / config.state, config), config.node.budget[0]
    lines = []
    for charge in spending.ledger.charges:
        cost = "no privacy" if charge["epsilon"] is None else f"ε = {charge['epsilon']:g}"
        cost += " for one person" * (charge["unit"] == "person")
        cost += f"  period {charge['period']}" if "period" in charge else ""
        cost += "  (seeded: NOT private)" * charge["seeded"]
        cost += "  (its author's claim)" * ("code" in charge)
        lines.append(f"{charge['time']}  run {charge['run']}  {charge['mechanism']}  {cost}")
    limit = "with no budget" if budget == float("inf") else f"of a budget of {budget:g}"
    personal = config.node.terms.unit == "person"
    own, other = spending.counted("value"), spending.counted("person")
    own, other = (other, own) if personal else (own, other)
    lines.append(f"{config.name} has spent ε = {own:g}{' for one person' * personal} {limit}.")
    lines.append(f"For one {'whole value' if personal else 'person'}, that is ε = {other:g}.")
    if any(charge["seeded"] and charge["epsilon"] != 0 for charge in spending.ledger.charges):
        lines.append("That total does not hold: a run with a seed is NOT private.")
    elif spending.void:
        lines.append(f"That total does not hold: {spending.void}.")
    if spending.kept is not None:
        lines.append("It holds a randomised copy: further `input` runs use it at no cost.")
    print(printable("\n".join(lines)))


def _redraw(folder: Path) -> None:
    config = read_config(folder)
    state = folder / config.state
    if spending_of(state, config).kept is None:
        print("This node holds no randomised copy.")
        return
    with locked(state):
        try:
            spending_of(state, config).redraw()
        except InputError as error:
            raise InputError(f"{config.name}: {error}") from None
    print("Discarded. The next `input` run draws a whole new copy, and is charged for it.")
    print(LONE_REDRAW, "So agree that all redraw together, or start a new period.")
