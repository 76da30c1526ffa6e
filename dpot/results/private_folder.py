"""A run's `private` folder: whatever depends on private values, kept apart from the rest."""

import os
from pathlib import Path

import numpy as np

from coordinator.network.network import Network
from dpot.model.ordering import Order
from otnode.disk.files import reading_json, write_json

FORMAT = 1
ORDER_FILE = "order.json"
PRIVATE = "private"
WARNING = "Computed from private values. No ε covers this: do not pass it on."


def private_folder(run: Path) -> Path:
    folder = run / PRIVATE
    folder.mkdir(mode=0o700, exist_ok=True)
    (folder / "README.txt").write_text(WARNING + "\n", encoding="utf-8")
    return folder


def write_order(run: Path, order: Order) -> None:
    places = {table: rows.tolist() for table, rows in order._asdict().items()}
    write_json(private_folder(run) / ORDER_FILE, {"format": FORMAT, **places}, indent=None)


def read_order(run: Path, network: Network) -> Order | None:
    """None for a reader who was not given the private folder."""
    path = run / PRIVATE / ORDER_FILE
    if not os.access(path, os.R_OK):
        return None
    with reading_json(path, FORMAT) as content:
        order = Order(*(np.array(content[table], dtype=np.int64) for table in Order._fields))
        sizes = len(network.source_names), len(network.target_names), network.edges
        for places, size in zip(order, sizes, strict=True):
            if not np.array_equal(np.sort(places), np.arange(size)):
                raise ValueError("order")
        return order
