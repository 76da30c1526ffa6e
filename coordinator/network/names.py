"""Names are any text. These are the forms in which they are safe to put elsewhere."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from otnode.disk.plans import from_spreadsheet as from_spreadsheet
from otnode.disk.plans import spreadsheet_safe as spreadsheet_safe

_PLAIN = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}")
_RESERVED = re.compile(r"coordinator|setup|result|con|prn|aux|nul|com\d|lpt\d|.*--[0-9a-f]{10}")


def file_stems(names: Sequence[str]) -> dict[str, str]:
    """A file and compose service name for each node: distinct even where case is ignored.

    A plain name is its own stem. Any other becomes its ASCII letters and a hash.
    """
    uses = Counter(name.lower() for name in names)
    stems = {}
    for name in names:
        folded = name.lower()
        if _PLAIN.fullmatch(name) and uses[folded] == 1 and not _RESERVED.fullmatch(folded):
            stems[name] = name
            continue
        letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        readable = re.sub(r"[^A-Za-z0-9]+", "-", letters)[:28].strip("-") or "node"
        digest = hashlib.sha256(name.encode("utf-8", "surrogatepass")).hexdigest()
        stems[name] = f"{readable}--{digest[:10]}"
    return stems


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
