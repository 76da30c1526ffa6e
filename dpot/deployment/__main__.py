"""What the compose file's `setup` and `result` services run. It is not for use by hand."""

import argparse
import signal
import sys
from pathlib import Path

from dpot.deployment.containers.services import await_result, set_up, set_up_paper
from otnode.disk.log import printable
from otnode.link.loop import explained
from otnode.model.errors import DpotError


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m dpot.deployment", description=__doc__)
    parser.add_argument("service", choices=("setup", "setup-paper", "result"))
    parser.add_argument("folder", type=Path)
    parser.add_argument("owned", type=Path, help="a file that belongs to the host's user")
    arguments = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        _serve(arguments.service, arguments.folder, arguments.owned.stat().st_uid)
    except KeyboardInterrupt:
        print("Interrupted. Start it again to take the run up.", file=sys.stderr)
        sys.exit(130)
    except (DpotError, OSError) as error:
        reason = explained(error)
        for line in str(reason).splitlines():
            print(printable(f"error: {line}"), file=sys.stderr)
        sys.exit(reason.exit_status)


def _serve(service: str, folder: Path, owner: int) -> None:
    if service == "result":
        print(printable(await_result(folder, owner)))
        return
    if service == "setup-paper":
        set_up_paper(folder, owner)
    set_up(folder, owner)


if __name__ == "__main__":
    main()
