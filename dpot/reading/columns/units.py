"""The unit that a heading names. Units are compared, and never converted."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from dpot.model.problems import quoted
from dpot.reading.columns.vocabulary import words_of
from dpot.reading.files.dialect import Dialect
from dpot.reading.files.findings import Findings


def _spellings(groups: str) -> dict[str, str]:
    """Each word, in the plural too, with the first of its group."""
    found = {word: group.split()[0] for group in groups.split(",") for word in group.split()}
    return {f"{word}s": unit for word, unit in found.items() if len(word) > 1} | found


MEASURES = _spellings(
    "unit piece pc item dose person people patient bed stuck, t ton tonne tonnen tonelada mt т, "
    "kg kilo kilogram кг, g gram, mg, kt kiloton kilotonne, lb pound, oz ounce, cwt, quintal, "
    "l litre liter, ml, hl, m3 cbm cubic, gal gallon, bbl barrel, bushel, kw, mw, gw, kwh, mwh, "
    "gwh, twh, gj, pallet palette, box boxes, case, carton, crate, bag sack, pack, vial, tray, "
    "bottle, dozen, container teu, truck truckload lorry lorries, h hr hour, minute"
)
SCALES = _spellings("hundred, thousand k tsd, lakh, million mn mio m, billion bn")
_SPANS = _spellings(
    "h hr hour hourly, d day daily tag, wk week weekly woche, mo month monthly monat, "
    "quarter quarterly, a y yr year yearly annual annum jahr"
)
_BRACKETS = re.compile(r"[(\[]([^(\[]*)[)\]]\s*$")


@dataclass(frozen=True)
class _Unit:
    measure: str | None
    scale: str | None
    span: str | None
    remark: tuple[str, ...]


def compare_units(
    headings: Sequence[tuple[str, str]], dialect: Dialect, findings: Findings
) -> None:
    """`headings` holds the place and the heading of each column of amounts."""
    for (here, one), (there, other) in combinations(headings, 2):
        a, b = _unit(one), _unit(other)
        start = f"{here}: {quoted(one)} and {quoted(other)} ({there})"
        pairs = (a.measure, b.measure), (a.span, b.span)
        both = all(unit.measure or unit.scale for unit in (a, b))
        if any(x and y and x != y for x, y in pairs) or (both and a.scale != b.scale):
            findings.problems.append(
                f"{start} are in different units, and dpot converts none. Give both in one unit. "
                "If they already are, correct the heading"
                + f", or map it to its column {dialect.place}"
                * bool(dialect.place)
            )
            return
        unknown = a.remark and b.remark and a.remark != b.remark and not both
        if unknown or a.scale != b.scale:
            findings.notes.append(f"{start} are taken to be in one unit")
            return


def _unit(heading: str) -> _Unit:
    amount, *per = re.split(r"(?i)(?<![a-z])(?:per|pro)(?![a-z])|/", heading, maxsplit=1)
    words = [word for word in words_of(amount) if (word, amount[:2].lower()) != ("lb", "lb")]
    scale = next((SCALES[word] for word in words if word in SCALES), None)
    if zeros := re.search(r"(?<!\d)1?((?:[,.' ]?000)+)(?!\d)", amount):
        scale = "thousand" if zeros[1].count("0") == 3 else "million"
    spans = [*words_of("".join(per)), *(w for w in words if w.endswith("ly") or w == "annual")]
    remark = _BRACKETS.search(heading)
    return _Unit(
        next((MEASURES[word] for word in reversed(words) if word in MEASURES), None),
        scale,
        next((_SPANS[word] for word in spans if word in _SPANS), None),
        words_of(remark[1]) if remark else (),
    )
