"""Find which files make up a scenario."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from dpot.model.spelling import nearest
from dpot.reading.files.findings import Findings
from otnode.model.errors import InputError

TABLES = ("sources", "targets", "edges")
RECORDS = "records"
_WORKBOOKS = (".xlsx", ".xls", ".ods")
_SUFFIXES = (".csv", ".tsv", ".txt", *_WORKBOOKS)


@dataclass(frozen=True)
class Layout:
    """Either a file for each of the `tables` that has one, or a `single` file for all of them.
    `records` is the file of that name among them, which is no table of the network."""

    name: str
    settings: Path
    has_settings: bool
    tables: dict[str, Path] = field(default_factory=dict)
    single: Path | None = None
    records: Path | None = None


def locate(path: Path, findings: Findings) -> Layout:
    try:
        if path.is_dir():
            return _folder(path, findings)
        if path.exists():
            return _single(path, findings)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    near = nearest(path.name, ["paper", *(other.name for other in _beside(path))])
    hint = f". Did you mean {near!r}?" if near else ""
    raise InputError(f"{path}: no such folder or file{hint}")


def _beside(path: Path) -> list[Path]:
    with suppress(OSError, ValueError):
        return sorted(path.parent.iterdir())
    return []


def _single(path: Path, findings: Findings) -> Layout:
    if path.suffix.lower() == ".toml" or path.stem.lower() in (*TABLES[:2], RECORDS):
        raise InputError(f"{path}: this is one part of a scenario. Give its folder instead")
    beside = {other.name.lower(): other for other in _beside(path)}
    own = path.with_suffix(".toml")
    settings = beside.get(own.name.lower()) or beside.get("scenario.toml")
    records = _file_of(RECORDS, list(beside.values()), findings)
    return Layout(path.stem, settings or own, settings is not None, {}, path, records)


def _folder(folder: Path, findings: Findings) -> Layout:
    # Office keeps a lock file, ~$name, beside a workbook that is open.
    files = sorted(file for file in folder.iterdir() if not file.name.startswith((".", "~$")))
    tables = {table: file for table in TABLES if (file := _file_of(table, files, findings))}
    records = _file_of(RECORDS, files, findings)
    single = None if tables else _only_workbook(folder, files)
    settings = _settings(files, single, findings)
    place = settings or folder / "scenario.toml"
    return Layout(folder.resolve().name, place, settings is not None, tables, single, records)


def _file_of(table: str, files: list[Path], findings: Findings) -> Path | None:
    found = [file for end in _SUFFIXES for file in files if file.name.lower() == table + end]
    findings.notes += [f"{file.name}: ignored, since {found[0].name} is read" for file in found[1:]]
    return found[0] if found else None


def _only_workbook(folder: Path, files: list[Path]) -> Path:
    files = [file for file in files if file.name.lower().partition(".")[0] != RECORDS]
    kinds = ([file for file in files if file.suffix.lower() == end] for end in _WORKBOOKS)
    books = next(filter(None, kinds), [])
    if len(books) != 1:
        raise InputError(
            f"{folder}: not a scenario. It needs sources.csv, targets.csv and edges.csv, or a "
            "single workbook. `dpot new FOLDER` writes an example"
        )
    return books[0]


def _settings(files: list[Path], single: Path | None, findings: Findings) -> Path | None:
    by_name = {file.name.lower(): file for file in files}
    own = by_name.get(f"{single.stem.lower()}.toml") if single else None
    if found := own or by_name.get("scenario.toml"):
        return found
    # Passing over such a file would turn privacy off without a word.
    for name, file in by_name.items():
        stem, _, kind = name.partition(".")
        toml = "toml" in kind and stem != "pyproject"
        other = kind in ("", "txt", "tml", "yaml", "yml", "ini", "cfg") and not file.is_dir()
        if toml or (other and nearest(stem, ["scenario"])):
            cause = "settings are read only from scenario.toml. Rename this file, or move it away"
            findings.problems.append(f"{file.name}: {cause}")
    return None
