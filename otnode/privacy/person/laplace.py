"""The discrete Laplace distribution, sampled exactly.

The method is that of Canonne, Kamath and Steinke, "The Discrete Gaussian for Differential Privacy"
(2020). Every step compares whole numbers, so no rounding stands between the proof and the code.
"""

import hashlib
import math
from fractions import Fraction
from itertools import count


class Bits:
    """As many random bits as are asked for, stretched from a 256-bit key by keyed BLAKE2b."""

    def __init__(self, key: bytes) -> None:
        self._key, self._blocks = key, count()
        self._pool = self._size = 0

    def below(self, bound: int) -> int:
        """Uniform on 0 to `bound` − 1."""
        width = (bound - 1).bit_length()
        while True:
            while self._size < width:
                block = hashlib.blake2b(next(self._blocks).to_bytes(8), key=self._key).digest()
                self._pool |= int.from_bytes(block) << self._size
                self._size += 8 * len(block)
            drawn = self._pool & ((1 << width) - 1)
            self._pool, self._size = self._pool >> width, self._size - width
            if drawn < bound:
                return drawn


def sample(scale: Fraction, bits: Bits) -> int:
    """The chance of each whole number z is proportional to exp(−|z| / scale)."""
    fine, coarse = scale.numerator, scale.denominator
    while True:
        # A geometric number with ratio exp(−1 / fine), from its remainder and its quotient.
        remainder = bits.below(fine)
        if not _survives(remainder, fine, bits):
            continue
        quotient = 0
        while _survives(1, 1, bits):
            quotient += 1
        size, negative = (remainder + fine * quotient) // coarse, bits.below(2)
        if size or not negative:  # or zero would count twice
            return -size if negative else size


def deviation(scale: Fraction) -> float:
    """The standard deviation of `sample`."""
    return math.sqrt(0.5) / math.sinh(min(float(1 / (2 * scale)), 700.0))


def _survives(top: int, bottom: int, bits: Bits) -> bool:
    """True with chance exp(−top / bottom), for a ratio from 0 to 1."""
    term = 1
    while bits.below(bottom * term) < top:
        term += 1
    return term % 2 == 1
