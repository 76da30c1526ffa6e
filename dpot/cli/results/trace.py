"""`dpot trace`: all that was sent, as CSV."""

import csv
import io
import sys

from coordinator.network.description import read_network
from coordinator.network.names import spreadsheet_safe
from dpot.cli import options
from dpot.results.result import find_run, traced_rounds

_COLUMNS = ("round", "phase", "source", "target", "target_proposal", "source_proposal")


def trace(run: options.RunArgument) -> None:
    """Print every proposal that was sent, as CSV in UTF-8."""
    folder = find_run(run)
    network = read_network(folder)
    sources = [spreadsheet_safe(network.source_names[end]) for end in network.source]
    targets = [spreadsheet_safe(network.target_names[end]) for end in network.target]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    # Only a line ending's characters make the writer quote a name that holds one.
    ending = "\r\n" if "\r" in "".join(network.names) else "\n"
    writer = csv.writer(sys.stdout, lineterminator=ending)
    writer.writerow(_COLUMNS)
    for number, phase, target, source in traced_rounds(folder):
        rows = zip(sources, targets, target.tolist(), source.tolist(), strict=True)
        writer.writerows((number, phase, *row) for row in rows)
