"""What a run began with, beyond its public network. A resumed run must have the same."""

from pathlib import Path

from coordinator.network.names import listed
from coordinator.record.archive import new_run_id
from dpot.checking.preparation import Prepared
from dpot.engines.options import RunOptions
from dpot.results.private_folder import PRIVATE, private_folder
from otnode.disk.files import reading_json, write_json
from otnode.model.errors import InputError

FORMAT = 1
_FILE = "beginning.json"


def write_beginning(out: Path, prepared: Prepared, options: RunOptions, charge: str) -> None:
    if prepared.network.has_secrets:
        content = {"format": FORMAT, "charge": charge, "ledger": _ledger(options)}
        write_json(
            private_folder(out) / _FILE, content | {"digests": _digests(prepared)}, secret=True
        )


def forget_beginning(out: Path) -> None:
    (out / PRIVATE / _FILE).unlink(missing_ok=True)


def resumed_charge(out: Path, prepared: Prepared, options: RunOptions) -> str:
    """The id under which a ledger has paid for the run. Raises InputError, which only the owner of
    the scenario sees, if the nodes would go on with values or a ledger that are not today's."""
    if not (out / PRIVATE / _FILE).exists():
        if prepared.network.has_secrets:
            if options.ledger is not None:
                raise InputError(f"{out} has no record of a ledger, so it cannot resume with one")
            options.warn(
                f"{out} has no record of the private values that it began with. If any has been "
                "edited since, the plan may not follow the edit"
            )
        return new_run_id()
    with reading_json(out / PRIVATE / _FILE, FORMAT) as began:
        if began["ledger"] != _ledger(options):
            ledger = f"--ledger {began['ledger']}" if began["ledger"] else "no ledger"
            raise InputError(f"{out} began with {ledger}: resume it in the same way")
        if edited := [
            n for n, digest in _digests(prepared).items() if began["digests"][n] != digest
        ]:
            raise InputError(
                f"the private values of {listed(edited)} were edited after {out} began, and its "
                "rounds so far used the old ones. Put them back to resume, or start a new run"
            )
        return str(began["charge"])


def _ledger(options: RunOptions) -> str | None:
    return None if options.ledger is None else str(options.ledger.resolve())


def _digests(prepared: Prepared) -> dict[str, str]:
    return {
        side.names[node]: prepared.private[side.role].at(side.edges_of(node)).digest()
        for side, node in prepared.network.nodes()
        if side.has_secret[node]
    }
