"""Whether a matrix holds costs or gains, going by the words around it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from dpot.model.problems import quoted
from dpot.model.spelling import folded, key_of, nearest
from dpot.reading.columns import vocabulary as said
from dpot.reading.columns.schema import is_marked_secret
from dpot.reading.columns.units import MEASURES
from dpot.reading.columns.vocabulary import words_of
from dpot.reading.files.dialect import Dialect
from dpot.reading.files.findings import Findings
from dpot.reading.tables.schemas import EDGES
from dpot.reading.tables.synonyms import EDGE_VALUES, might_be_private
from otnode.model.errors import InputError

_GAINS = said.PROFIT | said.MERIT
_COSTS = said.COST | said.DISTANCE | said.HARM
_PLAIN = said.PLAIN | said.SOURCE | said.TARGET | MEASURES.keys()
_BEST = r"\W+(?:\w+\W+){0,2}(?:better|best|besser|mejor|mieux)"
_MORE = re.compile(rf"maximi[szre]|\b(?:higher|more|larger|bigger|greater|highest){_BEST}")
_LESS = re.compile(rf"minimi[szre]|\b(?:lower|less|smaller|fewer|lowest|1){_BEST}")


@dataclass(frozen=True)
class Caption:
    """A block's corner, the titles over it, and the name of its file or sheet."""

    where: str
    corner: str
    titles: Sequence[str] = ()
    name: str = ""

    def __str__(self) -> str:
        texts = [text for text in self.texts if _says_value(text)] or self.texts
        return quoted(texts[0]) if texts else "one with no title"

    @property
    def texts(self) -> list[str]:
        return [text for text in (self.corner, *self.titles) if text]

    @property
    def of_values(self) -> bool:
        return not self.of_flows and any(map(_says_value, self.texts))

    @property
    def of_flows(self) -> bool:
        """It holds a plan, or a plan's costs in all, as a sheet for Excel's Solver does."""
        for text in self.texts[:1] + self.texts[:0:-1]:
            if _says_value(text):
                return False
            if (said.FLOW | said.AMOUNT | said.SUM | {"plan"}).intersection(words_of(text)):
                return True
        return False


def value_column(caption: Caption, dialect: Dialect, findings: Findings) -> str:
    """The cells are costs, unless the settings, the corner or a title say otherwise."""
    corner, where = caption.corner, caption.where
    if declared := [c for c in EDGE_VALUES if c in dialect.headings.get("edges", {})]:
        shown = {folded(text) for text in (*caption.texts, caption.name)}
        if declared[1:] or folded(dialect.headings["edges"][declared[0]][0]) not in shown:
            cause = "a matrix holds one value, and its corner or title is not the one given"
            raise InputError(f"{where}: {cause} {dialect.place}")
        return declared[0]
    if (column := EDGES.column_of(corner)) in EDGE_VALUES:
        return str(column)

    def refusal(text: str, cause: str) -> InputError:
        return InputError(
            f"{where}: {quoted(text)} {cause}. Write cost in the corner if less is better, and if "
            "more is better utility, or target_utility or source_utility to keep the cells "
            f"private. Or {dialect.to_map('edges', 'utility', text)}, or another of these"
        )

    name = caption.name if set(words_of(caption.name)) <= _GAINS | _PLAIN else ""
    texts = [*caption.texts, name]
    for text in texts:
        if _is_private(text, text == corner):
            raise refusal(text, "looks private, but the cells would be read as public")
    for text in sorted(texts, key=lambda text: not _is_outright(text)):
        gain = _is_gain(text)
        if gain is None:
            continue
        words = set(words_of(text))
        mixed = words & _GAINS and words & _COSTS and not _is_outright(text)
        if (mixed and (gain or text == corner)) or (gain and _LESS.search(folded(text))):
            raise refusal(text, "speaks of both gains and costs")
        if gain and dialect.private:
            raise refusal(text, "says that more is better, but not whether the cells are private")
        if gain or mixed:
            column, better = ("utility", "more") if gain else ("cost", "less")
            findings.notes.append(
                f"{where}: going by {quoted(text)}, {better} is better, and the cells are read as "
                f"{column}, which is public. To settle it, write cost or utility in the corner"
            )
        return "utility" if gain else "cost"
    for text in caption.texts:
        words = set(words_of(text))
        if words & (said.PERHAPS_MERIT | said.PRICE | said.FLOW | said.SECRET):
            if words & said.PERHAPS_MERIT and words <= said.PERHAPS_MERIT | _PLAIN - {"usd", "in"}:
                raise refusal(text, "does not say whether more or less is better")
            findings.notes.append(
                f"{where}: under {quoted(text)}, the cells are read as public costs, so less is "
                "better. To settle it, write cost or utility in the corner"
            )
            break
    return "cost"


def _says_value(text: str) -> bool:
    words = set(words_of(text))
    return bool(words & (_GAINS | _COSTS | said.PRICE)) and not words & said.SUM


def _is_outright(text: str) -> bool:
    return bool(_MORE.search(folded(text)) or _LESS.search(folded(text)))


def _is_gain(text: str) -> bool | None:
    """By what is said outright, or else by the first word that tells."""
    if _is_outright(text):
        more = bool(_MORE.search(folded(text)))
        # "Maximise service at least cost" heads costs.
        return more and not (said.COST.intersection(words_of(text)) and not _has_gain(text))
    return next((word in _GAINS for word in words_of(text) if word in _GAINS | _COSTS), None)


def _has_gain(text: str) -> bool:
    return not _GAINS.isdisjoint(words_of(text))


def _is_private(text: str, in_corner: bool) -> bool:
    """A cost sheet may well be stamped "confidential", so a title must also speak of gains."""
    if any(nearest(key_of(text), [key_of(column)]) for column in EDGE_VALUES[2:]):
        return True
    if not in_corner:
        return might_be_private(text) and _has_gain(text)
    words = set(words_of(text))
    valued = words & (_GAINS | said.COST | said.PRICE | said.PERHAPS_MERIT)
    secret = is_marked_secret(text) or bool(valued and might_be_private(text))
    return secret or "util" in key_of(text) or bool(nearest(text, ["utility"]))
