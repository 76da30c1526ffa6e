"""The flags and exit statuses that the `otnode` and `otcoordinator` commands share."""

import argparse
import sys

from otnode.log import printable
from otnode.wire import Stop


def add_service_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--quiet", action="store_true", help="write the log to its file only")
    parser.add_argument(
        "--exit-zero",
        action="store_true",
        help="exit with 0 however the run ends, so that a supervisor restarts only crashes",
    )


def leave(program: str, ended: Stop, exit_zero: bool) -> None:
    if ended.exit_status:
        print(printable(f"{program}: {ended.reason}"), file=sys.stderr)
    sys.exit(0 if exit_zero and ended.exit_status < 128 else ended.exit_status)
