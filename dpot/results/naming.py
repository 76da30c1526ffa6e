"""Where a run or a sweep goes when no folder is named."""

import re
from itertools import count
from pathlib import Path

RUNS = Path("runs")


def folder_stem(name: str, fallback: str) -> str:
    """A scenario's name, made safe as the start of a folder's."""
    return re.sub(r"[^\w-]+", "-", name).strip("-")[:40] or fallback


def new_folder(stem: str) -> Path:
    """The first of runs/STEM-001, runs/STEM-002, ... that does not exist."""
    folders = (RUNS / f"{stem}-{number:03}" for number in count(1))
    return next(folder for folder in folders if not folder.exists())
