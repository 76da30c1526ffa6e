"""What a heading means when it is not a column's own name."""

from collections.abc import Set

from dpot.reading.columns import vocabulary as said
from dpot.reading.columns.schema import Fit, Guess, without_unit
from dpot.reading.columns.units import MEASURES, SCALES
from dpot.reading.columns.vocabulary import words_of
from otnode.model.side import Role

EDGE_VALUES = ("cost", "utility", "source_utility", "target_utility")
_TOPS = ("max", "capacity", "supply")
_BOUNDS = ("min", "demand", *_TOPS)
_PLAIN = said.PLAIN | said.AMOUNT | MEASURES.keys() | SCALES.keys()
_LIMITS = said.LEAST | said.MOST | said.ROOM
_VALUES = said.COST | said.PRICE | said.PROFIT | said.MERIT | said.HARM
_NO_NUMBER = said.LABEL | said.SECRET | said.ANOTHER_THING
_NO_BOUND = _NO_NUMBER | _VALUES | said.POPULATION | (said.DISTANCE - {"hours"}) | {"weight"}
_ENDS: dict[Role, Set[str]] = {"source": said.SOURCE, "target": said.TARGET}


def node_column(role: Role, heading: str, private: bool) -> Guess | None:
    words = set(words_of(without_unit(heading)))
    if words and words <= said.NAME | _ENDS[role]:
        return Guess("name")
    if words & said.POPULATION and words <= said.POPULATION | {"total", "estimate"}:
        return Guess("population")
    if words == {"pack", "size"} and role == "source":
        return Guess("pack")
    if guess := bound(role, heading):
        return guess
    # "Need" could as well be a private score.
    vague = said.AMOUNT | ({"need", "needs"} if role == "target" else set())
    if words & vague and words <= vague | _PLAIN and not private:
        return Guess("max" if role == "source" else "demand", Fit.ALONE, _BOUNDS)
    return None


def bound(role: Role, heading: str) -> Guess | None:
    """A vague heading gives way to any bound that the table names outright, and a clear one only
    to a bound that it would contradict."""
    words = set(words_of(without_unit(heading)))
    own, other = (said.SUPPLY, said.DEMAND) if role == "source" else (said.DEMAND, said.SUPPLY)
    if words & (_NO_BOUND | other) or said.SECRET.intersection(words_of(heading)):
        return None
    if words & said.LEAST:
        if words & (said.MOST | {"stock", "inventory"}):  # a minimum stock is what stays behind
            return None
        guess = Guess("min")
    elif words & said.MOST or (words & (said.ROOM | own) and role == "source"):
        guess = Guess("max", unless=_TOPS)
    elif words & said.ROOM:
        guess = Guess("max", unless=_BOUNDS)
    elif words & own:
        guess = Guess("demand", unless=() if "demand" in words else _BOUNDS)
    else:
        return None
    # In Italy, CAP is the postcode.
    if words <= _LIMITS | own | _PLAIN | {"total"} and heading != "CAP":
        return guess
    return Guess(guess.column, Fit.LIKELY, _BOUNDS)


def edge_column(heading: str, private: bool) -> Guess | None:
    words = set(words_of(without_unit(heading)))
    for role, names in _ENDS.items():
        if words & names and words <= names | said.NAME | {"id"}:
            return Guess(role)
    if words & _NO_NUMBER - {"rate"} or might_be_private(heading):
        return None
    if words & _LIMITS and words <= _LIMITS | _PLAIN:
        if words & said.LEAST:
            return None if words & said.MOST else Guess("min")
        return Guess("max")
    if words & (said.MOST | said.ROOM | said.SUM):
        return None
    if words & said.PROFIT:
        # Under privacy, what a route is worth may be the very thing to protect.
        plain = not private and not words & (said.COST | said.HARM | said.LEAST | {"rate"})
        return Guess("utility", Fit.LIKELY, EDGE_VALUES[1:]) if plain else None
    if words & said.COST and not words & (said.DISTANCE | said.LEAST | said.MERIT):
        clear = words <= said.COST | _PLAIN | {"rate"}
        return Guess("cost", Fit.CLEAR if clear else Fit.LIKELY)
    measures = said.DISTANCE | (set() if private else said.PRICE)
    if words & measures and not words & (_VALUES - said.PRICE):
        return Guess("cost", Fit.ALONE, EDGE_VALUES)
    return None


def might_be_private(heading: str) -> bool:
    """It says so, or it belongs to one end of an edge, as target_utility does."""
    words = set(words_of(heading))
    return bool(words & said.SECRET) or len(words & {"source", "target"}) == 1
