"""Tell when two spellings are one word, and guess which known word a misspelt one stands for."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import SequenceMatcher


def key_of(heading: str) -> str:
    """A heading without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", heading[:200]).casefold())


def folded(text: str) -> str:
    """Text without its letter case and its odd spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def as_seen(name: str) -> str:
    """A name as it looks on the screen, however its accents and spaces are stored."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known word that `word` most resembles, if a slip of the hand could explain it."""
    word = word.casefold()[:200]
    score, best = max(((_likeness(word, k.casefold()), k) for k in known), default=(0.0, None))
    return best if score >= 0.75 else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message: empty if nothing is near."""
    match = nearest(word, known)
    return "" if match is None else f". Did you mean {match!r}?"


def _likeness(word: str, other: str) -> float:
    ratio = SequenceMatcher(None, word, other).ratio()
    # In a word as short as "max", two swapped letters already look like a different word.
    return max(ratio, 0.8) if sorted(word) == sorted(other) else ratio
