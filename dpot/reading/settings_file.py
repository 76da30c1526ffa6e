"""Read scenario.toml. Whether its values make sense is for `dpot.checking` to say."""

import unicodedata
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from dpot.model.periods import ORDERS
from dpot.model.problems import quoted
from dpot.model.settings import Settings
from dpot.model.spelling import folded, nearest, suggestion
from dpot.reading.columns.schema import is_marked_secret
from dpot.reading.files.dialect import Dialect
from dpot.reading.files.findings import Findings
from dpot.reading.files.toml_file import read_toml
from dpot.reading.tables.schemas import SCHEMAS
from dpot.reading.tables.synonyms import EDGE_VALUES
from otnode.model.errors import InputError
from otnode.privacy.output.mechanism import Output

FORMAT = 2
"""The newest. Format 2 has the columns and settings that release 0.1.0 would pass over."""

KEYS = {
    "privacy": {
        key: key
        for key in (
            *("mechanism", "beta", "epsilon", "target_range", "source_range", "levels"),
            *("unit", "sensitivity", "nodes_per_person", "periods_per_person", "period"),
        )
    },
    "utility": {"target": "target_shape", "source": "source_shape", "fairness": "fairness"},
    "records": {
        "side": "records_side",
        **{
            key: key
            for key in ("statistic", "clamp", "per", "rows_per_person", "memory", "explore")
        },
        "columns": "record_columns",
    },
    "report": {"title": "title", "unit": "amount_unit"},
    "solver": {
        key: key
        for key in (
            *("rounds", "eta", "tolerance", "local_solver"),
            *("whole_units", "trace_every", "timeout", "shortage", "packs", "absent"),
        )
    },
    "files": {key: key for key in ("encoding", "decimal", "dates", "verbatim", "ignore", *SCHEMAS)},
}
"""For each table, its keys and the field of `Settings` or `Dialect` that each one sets."""

_COUNTS = (
    "levels",
    "rounds",
    "trace_every",
    "nodes_per_person",
    "periods_per_person",
    "rows_per_person",
)


@dataclass(frozen=True)
class SettingsFile:
    settings: Settings = field(default_factory=Settings)
    origins: dict[str, str] = field(default_factory=dict)
    dialect: Dialect = field(default_factory=Dialect)


def read_settings(path: Path, findings: Findings) -> SettingsFile:
    document, lines = read_toml(path)

    def where(table: str, key: str = "") -> str:
        line = lines.get((table, key)) or lines.get(("", key)) or lines.get((table, ""))
        line = lines.get((f"{table}.{key}", "")) or line or lines.get(("", table))
        return f"{path.name}, line {line}" if line else path.name

    _require_format(document.pop("format", FORMAT), where("", "format"))
    given: dict[str, Any] = {}
    origins = {}
    if isinstance(document.get("privacy"), dict):
        given["mechanism"], origins["mechanism"] = Output.name, where("privacy")
    if isinstance(document.get("records"), dict):
        given["statistic"], origins["statistic"] = "count", where("records")
    for table, keys in document.items():
        if table not in KEYS or not isinstance(keys, dict):
            findings.problems.append(f"{where(table)}: {_stray(table, keys)}")
            continue
        for key, value in keys.items():
            if name := KEYS[table].get(key):
                given[name], origins[name] = _tidied(name, value), where(table, key)
            else:
                findings.problems.append(f"{where(table, key)}: {_unknown(key, table)}")
    if given.get("mechanism") == "auto":
        del given["mechanism"], origins["mechanism"]
    said: dict[str, Any] = {"headings": {}}
    for key in filter(given.__contains__, KEYS["files"]):
        value, origin = given.pop(key), origins.pop(key)
        if fault := _dialect_fault(key, value):
            findings.problems.append(f"{origin}: {key} {fault}")
        elif key in SCHEMAS:
            said["headings"][key] = {column: _texts(one) for column, one in value.items()}
        else:
            said[key] = _texts(value) if key == "ignore" else value
    tables = ", ".join(f"[{table}]" for table in document)
    findings.account.append(f"{path.name}: {tables or 'no settings'}")
    settings = Settings(**given)
    dialect = Dialect(**said, place=f"under [files] in {path.name}")
    return SettingsFile(settings, origins, dialect)


def _require_format(value: object, where: str) -> None:
    if type(value) is not int or value < 1:
        raise InputError(f"{where}: format must be a whole number up to {FORMAT}, without quotes")
    if value > FORMAT:
        raise InputError(
            f"{where}: format {value} is from a newer dpot, and this one reads up to {FORMAT}. "
            "Upgrade dpot"
        )


def _tidied(name: str, value: Any) -> Any:
    if name == "period" and isinstance(value, date | int) and not isinstance(value, bool):
        return str(value)
    if name in ("title", "amount_unit", "period", "ignore"):
        return value
    if isinstance(value, str):
        return unicodedata.normalize("NFKC", value).strip().lower()
    if isinstance(value, float) and name in _COUNTS and value.is_integer():
        return int(value)
    return tuple(value) if isinstance(value, list) else value


def _stray(name: str, value: object) -> str:
    if name in KEYS:
        return f"write [{name}] once, as a table, with its settings on the lines below"
    if not isinstance(value, dict):
        return _unknown(name, "")
    tables = ", ".join(f"[{table}]" for table in KEYS)
    return f"unknown table {quoted(name)}{suggestion(name, KEYS) or f'. The tables are {tables}'}"


def _unknown(key: str, table: str) -> str:
    homes = {known: home for home, keys in KEYS.items() for known in keys} | {"format": ""}
    own = list(KEYS.get(table, ["format"]))
    meant = key if key in homes else nearest(key, own) or nearest(key, homes)
    if meant is None:
        known = f"[{table}] takes {', '.join(own)}" if table else "Settings belong under a table"
        return f"unknown setting {quoted(key)}. {known}"
    place = f"under [{homes[meant]}]" if homes[meant] else "at the top"
    if meant == key:
        return f"{key} belongs {place}"
    return f"unknown setting {quoted(key)}. Did you mean {meant!r}, {place}?"


def _texts(value: object) -> tuple[str, ...]:
    """One text or a list of them. Anything else gives none."""
    texts: list[Any] = value if isinstance(value, list) else [value]
    return tuple(texts) if all(isinstance(one, str) and one.strip() for one in texts) else ()


def _headings_fault(table: str, value: object) -> str | None:
    schema = SCHEMAS[table]
    if not isinstance(value, dict):
        return f'must give a heading for a column, like {table}.{schema.likeliest} = "Its heading"'
    for column, given in value.items():
        if column not in schema.columns:
            return f"has no column {quoted(column)}. It has {', '.join(schema.columns)}"
        if not (headings := _texts(given)) or (headings[1:] and column not in schema.text):
            return f"needs one heading in quotes for {column}. Only a name can join several"
        private = nearest(headings[0], EDGE_VALUES[2:]) or is_marked_secret(headings[0])
        if table == "edges" and private and column in {*schema.numbers} - {*EDGE_VALUES[2:]}:
            return (
                f"would make {quoted(headings[0])} public, as {column}. Rename it if that is meant"
            )
    used = [folded(one) for given in value.values() for one in _texts(given)]
    return "gives one heading for two columns" if len(set(used)) < len(used) else None


def _dialect_fault(key: str, value: Any) -> str | None:
    if key in SCHEMAS:
        return _headings_fault(key, value)
    if key == "ignore":
        return None if value == [] or _texts(value) else 'must list headings, like ["Notes"]'
    if key == "decimal":
        return None if value in (".", ",") else 'must be "." or ","'
    if key == "dates":
        return None if value in ORDERS else 'must be "day first" or "month first"'
    if key == "verbatim":
        return None if isinstance(value, bool) else "must be true or false"
    return None if is_encoding(value) else 'must name a known encoding, such as "cp1252"'


def is_encoding(name: Any) -> bool:
    try:
        "a".encode(name)
    except (LookupError, TypeError, ValueError):
        return False
    return True
