"""The `otcoordinator` command."""

import argparse
import os
import signal
import threading
from pathlib import Path

from coordinator.process import serve
from otnode.service import add_service_flags, echo_of, leave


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
    if arguments.leash:
        threading.Thread(target=_stop_with_input, daemon=True).start()
    ended = serve(arguments.folder, arguments.out, arguments.runs, echo=echo_of(arguments))
    leave("otcoordinator", ended, arguments.exit_zero)


def _stop_with_input() -> None:
    while os.read(0, 4096):
        pass
    os.kill(os.getpid(), signal.SIGTERM)
