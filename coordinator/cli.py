"""The `otcoordinator` command."""

import argparse
import os
import signal
import threading
from pathlib import Path

from coordinator.folder import read_config
from coordinator.process import numbered_runs, serve
from coordinator.record.results import read_summary
from coordinator.record.wording import describe_run
from otnode.disk.log import Echo, printable
from otnode.link.wire import Stop
from otnode.service import add_service_flags, echo_of, leave, spell_out_unknown_characters


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="otcoordinator",
        description="Conduct one run of a dpot network. An unfinished run is taken up again.",
    )
    parser.add_argument("folder", nargs="?", type=Path, default=Path(), metavar="FOLDER",
                        help="the coordinator's folder (default: this one)")  # fmt: skip
    place = parser.add_mutually_exclusive_group()
    place.add_argument("--out", type=Path, metavar="RUN", help="the run folder")
    place.add_argument("--runs", type=Path, help="where to number run folders (FOLDER/runs)")
    add_service_flags(parser)
    parser.add_argument("--leash", action="store_true", help="stop when standard input closes")
    arguments = parser.parse_args()
    spell_out_unknown_characters()
    if arguments.leash:
        threading.Thread(target=_stop_with_input, daemon=True).start()
    ended = conduct(arguments.folder, arguments.out, arguments.runs, echo=echo_of(arguments))
    leave("otcoordinator", ended, arguments.exit_zero)


def conduct(folder: Path, out: Path | None, runs: Path | None, *, echo: Echo) -> Stop:
    """One run, and its summary. A launcher or compose prints that itself, after all the nodes."""
    ended = serve(folder, out, runs, echo=echo)
    if not ended.exit_status and echo != "brief" and (config := read_config(folder)).deployed:
        run = out or numbered_runs(runs or folder / "runs")[-1]
        print(printable(describe_run(read_summary(run), config.network, run)), flush=True)
    return ended


def _stop_with_input() -> None:
    while os.read(0, 4096):
        pass
    os.kill(os.getpid(), signal.SIGTERM)
