"""A TOML file, with the line of each key."""

import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from dpot.reading.files.decoding import decode
from dpot.reading.files.delimited import unfenced
from dpot.reading.files.dialect import Dialect
from dpot.reading.files.disk import read_bytes
from otnode.model.errors import InputError

_TABLE = re.compile(r"\s*\[+\s*[\"']?([^\]\"']*?)[\"']?\s*\]")
_KEY = re.compile(r"[\"']?([^\s=.,{}\"']+)[\"']?\s*[=.]")


def read_toml(path: Path) -> tuple[dict[str, Any], dict[tuple[str, str], int]]:
    """The document, and the lines by (table, key). A table's own line is under the key "", and
    the tables of an array are also listed as "name.0", "name.1" and so on."""
    text = decode(read_bytes(path), path.name, Dialect(encoding="latin-1")).text
    text = re.sub(r"\r\n?", "\n", unfenced(text)).replace("\xa0", " ")
    return _parsed(text, path.name), _key_lines(text)


def _parsed(text: str, label: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cause, _, place = str(error).partition(" (at ")
        lines = text.rstrip().split("\n")
        line = int(found[1]) if (found := re.match(r"line (\d+)", place)) else len(lines)
        raise InputError(
            f"{label}, line {line}: not valid TOML: {cause}. Write key = value, with text in "
            'straight "quotes" and numbers like 0.5'
        ) from None


def _key_lines(text: str) -> dict[tuple[str, str], int]:
    """tomllib keeps no positions."""
    lines: dict[tuple[str, str], int] = {}
    tables, seen = [""], Counter[str]()
    for number, line in enumerate(text.split("\n"), 1):
        code = line.partition("#")[0][:200]
        if header := _TABLE.match(code):
            tables = [header[1], f"{header[1]}.{seen[header[1]]}"]
            seen[header[1]] += 1
        for key in [""] if header else _KEY.findall(code):
            for table in tables:
                lines.setdefault((table, key), number)
    return lines
