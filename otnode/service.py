"""How the `otnode` and `otcoordinator` commands are told to run, and how they end."""

import argparse
import io
import sys
from contextlib import closing, suppress

from otnode.disk.log import Echo, Log, printable
from otnode.link.loop import explained
from otnode.link.wire import Stop


def add_service_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--quiet", action="store_true", help="write the log to its file only")
    parser.add_argument("--brief", action="store_true", help="print a line or two, not each round")
    parser.add_argument(
        "--exit-zero",
        action="store_true",
        help="exit with 0 however the run ends, so that a supervisor restarts only crashes",
    )


def spell_out_unknown_characters() -> None:
    """Output that is piped on Windows, or has no locale, may lack ε or a letter of a name."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def echo_of(arguments: argparse.Namespace) -> Echo:
    return "brief" if arguments.brief and not arguments.quiet else not arguments.quiet


def stop_for(error: Exception) -> Stop:
    reason = explained(error)
    return Stop("", reason.exit_status, str(reason))


def log_stop(log: Log | None, ended: Stop) -> None:
    """The last entry. There is no log if the process failed before it could open one."""
    if log is not None:
        with closing(log), suppress(OSError):
            log("stop", exit_status=ended.exit_status, why=ended.reason)


def leave(program: str, ended: Stop, exit_zero: bool) -> None:
    if ended.exit_status:
        print(printable(f"{program}: {ended.reason}"), file=sys.stderr)
    sys.exit(0 if exit_zero and ended.exit_status < 128 else ended.exit_status)
