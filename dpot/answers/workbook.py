"""A run as a workbook: the plan, each node's totals, and what is protected."""

import io
import math
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from openpyxl import Workbook
from openpyxl.cell import Cell, WriteOnlyCell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from coordinator.record.accounting import statement
from dpot.answers.finished import Finished
from otnode.disk.files import replacing
from otnode.model.errors import InputError
from otnode.model.groups import Floats
from otnode.model.side import Role

FORMAT = 1
MOST_ROWS = 1_048_575
"""What a sheet holds below its headings."""

_MARK = f"dpot export, format {FORMAT}".encode()
_ESCAPED = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_WIDEST = 100

_Value = str | float | None
_Columns = dict[str, Sequence[_Value]]


def write_workbook(run: Finished, path: Path, *, overwrite: bool) -> None:
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"{path}: give a name that ends in .xlsx, as in plan.xlsx")
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{path}: " + ("this is a folder" if path.is_dir() else "no such folder"))
    if path.exists() and not overwrite and not _is_untouched_export(path):
        raise InputError(
            f"{path} exists, and is not as `dpot export` left it. Choose another name, or use "
            "--overwrite to replace it"
        )
    sheets: dict[str, _Columns] = {
        "Plan": _plan(run),
        "Targets": _nodes(run, "target"),
        "Sources": _nodes(run, "source"),
        "Privacy": dict(zip(("item", "statement"), zip(*_about(run), strict=True), strict=True)),
    }
    book, content = Workbook(write_only=True), io.BytesIO()
    book.properties.creator = "dpot"
    for title, columns in sheets.items():
        _add_sheet(book, title, columns)
    book.save(content)
    with zipfile.ZipFile(content, "a") as archive:
        archive.comment = _MARK
    with replacing(path) as file:
        file.buffer.write(content.getvalue())


def _is_untouched_export(path: Path) -> bool:
    """A spreadsheet program that saves the file writes a new archive, without the mark."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.comment == _MARK
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return False


def _plan(run: Finished) -> _Columns:
    """Every route, or only those in use if a sheet cannot hold them all."""
    network = run.network
    edges = np.arange(network.edges) if network.edges <= MOST_ROWS else np.flatnonzero(run.plan)
    if len(edges) > MOST_ROWS:
        raise InputError(
            f"the plan uses {len(edges):,} routes, and a sheet holds {MOST_ROWS:,}: use plan.csv"
        )
    columns: _Columns = {
        "source": [network.source_names[end] for end in network.source[edges].tolist()],
        "target": [network.target_names[end] for end in network.target[edges].tolist()],
        "amount": _numbers(run.plan[edges]),
    }
    if network.pack is not None:
        columns["packs"] = _numbers((run.plan / network.pack[network.source])[edges])
    if network.routes:
        columns["min"], columns["max"] = (_numbers(limit[edges]) for limit in network.routes)
    return columns


def _nodes(run: Finished, role: Role) -> _Columns:
    network, count = run.network, len(run.network.source_names)
    part = slice(count) if role == "source" else slice(count, None)
    totals, most = run.totals(run.plan)[part], run.maximum[part]
    columns: _Columns = {
        role: network.source_names if role == "source" else network.target_names,
        "sent" if role == "source" else "received": _numbers(totals),
        "min": _numbers(run.asked[part]),
        "max": _numbers(most),
    }
    # What is within the plan's tolerance of a bound is on it.
    gap = most - totals if role == "source" else run.asked[part] - totals
    gap = np.where(gap > 1e-6 * totals, gap, 0.0)
    columns["unsent" if role == "source" else "shortfall"] = _numbers(gap)
    people = network.display.population
    if people is not None and np.isfinite(people[part]).any():
        columns["population"] = _numbers(people[part])
        per_head = totals / np.where(people[part] > 0, people[part], np.nan)
        columns["per head"] = _numbers(per_head, digits=4)
    if run.absent[part].any():
        columns["absent"] = ["yes" if away else None for away in run.absent[part]]
    accounts = [run.summary["privacy"][name] for name in run.names[part]]
    for key, heading in (("epsilon", "ε in this run"), ("epsilon_all_runs", "ε in all runs")):
        if run.summary["private"] and any(account.get(key, 0) != 0 for account in accounts):
            spent = (account.get(key, "") for account in accounts)
            columns[heading] = ["no limit" if one is None else one for one in spent]
    return columns


def _about(run: Finished) -> Iterator[tuple[str, _Value]]:
    network, summary, said = run.network, run.summary, statement(run.summary)
    yield from (("" if at else "privacy", text) for at, text in enumerate(said.sentences))
    facts = {
        "mechanism": network.mechanism.how,
        "title": network.display.title,
        "period": summary.get("period"),
        "amounts in": network.display.unit,
        "routes": network.edges > MOST_ROWS and "Routes that carry nothing are left out.",
        "run": summary.get("run"),
    }
    yield from ((item, str(text)) for item, text in facts.items() if text)


def _numbers(values: Floats, digits: int = 12) -> list[_Value]:
    """Without the last bits that sums leave. No limit is a blank."""
    return [float(f"{one:.{digits}g}") if math.isfinite(one) else None for one in values.tolist()]


def _add_sheet(book: Workbook, title: str, columns: _Columns) -> None:
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for at, (heading, values) in enumerate(columns.items(), 1):
        longest = max(len(str(value)) for value in (heading, *values[:5000]))
        sheet.column_dimensions[get_column_letter(at)].width = min(longest + 4, _WIDEST)
    bold, wrapped = Font(bold=True), Alignment(wrap_text=True, vertical="top")

    def cells(values: Iterable[_Value], heading: bool = False) -> Iterator[Cell | float | None]:
        for value in values:
            if not isinstance(value, str) or not value:
                yield None if value == "" else value
                continue
            # The file format spells a character that XML cannot hold as _xHHHH_.
            cell = WriteOnlyCell(sheet, _ESCAPED.sub(lambda c: f"_x{ord(c[0]):04X}_", value))
            cell.data_type = "s"  # or =1+1 would be a formula, and #N/A an error
            cell.number_format = "@"  # and so it stays when someone edits the cell
            if heading:
                cell.font = bold
            elif len(value) > _WIDEST - 4:
                cell.alignment = wrapped
            yield cell

    sheet.append(list(cells(columns, heading=True)))
    for row in zip(*columns.values(), strict=True):
        sheet.append(list(cells(row)))
