"""A run's `private` folder: whatever depends on private values, kept apart from the rest."""

import os
from pathlib import Path

import numpy as np

from coordinator.network.description import fingerprint
from coordinator.network.network import Network
from dpot.model.ordering import Order
from otnode.disk.files import reading_json, write_json

FORMAT = 1
PRIVATE = "private"
WARNING = "Computed from private values. No ε covers this: do not pass it on."


def private_folder(run: Path) -> Path:
    folder = run / PRIVATE
    folder.mkdir(mode=0o700, exist_ok=True)
    (folder / "README.txt").write_text(WARNING + "\n", encoding="utf-8")
    return folder


def write_order(folder: Path, order: Order, network: Network | None = None) -> None:
    """For the run in `folder`. With a `network`, for all of a deployment's runs of that one."""
    places = {table: rows.tolist() for table, rows in order._asdict().items()}
    write_json(
        private_folder(folder) / _order_file(network), {"format": FORMAT, **places}, indent=None
    )


def read_order(run: Path, network: Network) -> Order | None:
    """None for a reader who was not given the private folder."""
    paths = [run / PRIVATE / _order_file(None)]
    # A deployment's runs are in runs/, or in coordinator/runs/.
    sites = [site for site in run.resolve().parents[1:3] if os.access(site / PRIVATE, os.R_OK)]
    paths += [site / PRIVATE / _order_file(network) for site in sites]
    if (path := next((path for path in paths if os.access(path, os.R_OK)), None)) is None:
        return None
    with reading_json(path, FORMAT) as content:
        order = Order(*(np.array(content[table], dtype=np.int64) for table in Order._fields))
        sizes = len(network.source_names), len(network.target_names), network.edges
        for places, size in zip(order, sizes, strict=True):
            if not np.array_equal(np.sort(places), np.arange(size)):
                raise ValueError("order")
        return order


def _order_file(network: Network | None) -> str:
    return "order.json" if network is None else f"order-{fingerprint(network)[:16]}.json"
