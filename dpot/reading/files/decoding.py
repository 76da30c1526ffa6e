"""Bytes to text."""

import codecs
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

from dpot.model.problems import quoted
from dpot.reading.files.codepages import CODE_PAGES, foreign_words, is_plausible
from dpot.reading.files.dialect import Dialect
from otnode.model.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)
_FOREIGN_LINE = re.compile(rb"(?<![^\r\n])[^\r\n\x80-\xff]*[\x80-\xff][^\r\n]*")
_EVIDENCE_LINES = 5_000


@dataclass(frozen=True)
class Decoded:
    """With a `doubt`, only the text's ASCII is certain, and the doubt is the message for a reader
    that needs more. A `note` tells of a code page that was inferred."""

    text: str
    encoding: str
    doubt: str | None = None
    note: str | None = None


def decode(data: bytes, label: str, dialect: Dialect, others: Iterable[bytes] = ()) -> Decoded:
    """`others` are files that share names with this one, and so may show how it is encoded."""
    encoding = _unicode_form(data)
    try:
        return Decoded(data.decode(encoding).lstrip("\ufeff"), encoding)
    except UnicodeDecodeError as error:
        if encoding != "UTF-8":
            raise InputError(f"{label}: damaged {encoding} text. Save it again") from None
        where = f"{label}, line {_line_at(data, error.start)}"
    if dialect.encoding is None:
        return _inferred(data.removeprefix(codecs.BOM_UTF8), where, dialect, others)
    try:
        return Decoded(data.decode(dialect.encoding), dialect.encoding)
    except UnicodeError:
        cause = f"the text is neither UTF-8 nor the declared encoding, {dialect.encoding}"
        raise InputError(f"{where}: {cause}") from None


def _unicode_form(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero half of each ASCII letter.
    if len(data) >= 4 and data[1] == data[3] == 0:
        return "UTF-16-LE"
    return "UTF-16-BE" if len(data) >= 4 and data[0] == data[2] == 0 else "UTF-8"


def _line_at(data: bytes, offset: int) -> int:
    return len(data[: offset + 1].splitlines())


def _inferred(data: bytes, where: str, dialect: Dialect, others: Iterable[bytes]) -> Decoded:
    familiar: set[str] = set()
    sample = _sample(data)
    for other in others:
        if (text := _try(other, _unicode_form(other))) is None:
            sample += b"\n" + _sample(other)  # one program saved them all, most likely
        elif not text.isascii():
            familiar |= foreign_words(text)
    readings = {page: text for page in CODE_PAGES if (text := _try(sample, page))}
    pages = _likeliest(readings, familiar)
    distinct: dict[str, str] = {}
    for page in pages:
        distinct.setdefault(readings[page], page)
    if len(distinct) == 1 and (whole := _try(data, pages[0])):
        note = (
            f"{where}: not UTF-8, so read as {pages[0]}{_example(readings[pages[0]], ', with ')}. "
            f"If that is wrong, give the encoding {dialect.place}"
        )
        return Decoded(whole, pages[0], note=note)
    options = [page + _example(text, " for ", distinct) for text, page in distinct.items()]
    could_be = f" (it could be {', or '.join(options[:5])})" if options else ""
    doubt = (
        f"{where}: the text is not UTF-8, and its bytes do not tell which encoding it is"
        f'{could_be}. Save it as "CSV UTF-8", or give encoding = "{[*pages, "cp1252"][0]}" '
        f"(or the right one) {dialect.place}"
    )
    return Decoded(data.decode("cp1252", "replace"), "an unknown code page", doubt=doubt)


def _sample(data: bytes) -> bytes:
    lines = islice(_FOREIGN_LINE.finditer(data), _EVIDENCE_LINES)
    return b"\n".join(line[0] for line in lines)


def _likeliest(readings: dict[str, str], familiar: set[str]) -> list[str]:
    words = {page: foreign_words(text) for page, text in readings.items()}
    shared = {page: len(words[page] & familiar) for page in readings}
    if most := max(shared.values(), default=0):
        return [page for page in readings if shared[page] == most]
    return [page for page, text in readings.items() if is_plausible(text, page)]


def _try(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _example(text: str, lead: str, rivals: Iterable[str] = ()) -> str:
    """A word to judge a reading by. It has no digit, so it is never a private value."""
    words = foreign_words(text)
    telling = words.difference(*(foreign_words(rival) for rival in rivals if rival != text))
    return lead + quoted(min(telling or words, key=text.index)) if words else ""
