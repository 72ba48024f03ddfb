"""Cells grouped by shape: their text with every digit as 0.

A column of thousands of cells has a handful of shapes. Each shape is understood once, and the digits of all its cells
are then read together, which makes a reader that checks every cell nearly as fast as one that trusts a format.
"""

import re
import unicodedata
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from cppi.quant.base import Integers

# No date or number is longer. The bound keeps patterns and caches cheap on any input.
MAX_SHAPE = 80

_DIGITS_AS_ZERO = bytes.maketrans(b"123456789", b"000000000")
_OTHER_SIGNS = re.compile("[\u0660-\u0669\u06f0-\u06f9\u2010-\u2015\u2212\u2019\u200b\u200e\u200f\u202a-\u202e]")
# NFKC would turn a footnote mark into one more digit of the price.
_RAISED_DIGITS = re.compile("[\u00b2\u00b3\u00b9\u00bc-\u00be\u2070-\u2089\u2460-\u24ff]")


def _plain_sign(match: re.Match[str]) -> str:
    sign = match[0]
    if sign.isdigit():
        return str(int(sign))
    return "'" if sign == "\u2019" else "" if unicodedata.category(sign) == "Cf" else "-"


def plain(text: str) -> str:
    """The text with ASCII digits, spaces and dashes in place of their typographic twins."""
    if text.isascii():
        return text
    return _OTHER_SIGNS.sub(_plain_sign, unicodedata.normalize("NFKC", _RAISED_DIGITS.sub("?", text)))


def shape_of(cell: str) -> str:
    return plain(cell).encode().translate(_DIGITS_AS_ZERO).decode()


@dataclass(frozen=True)
class ShapedCells:
    shapes: list[str]
    shape_ids: Integers
    """For each cell, its index in `shapes`."""
    starts: Integers
    """For each cell, where it begins in `text`."""
    text: NDArray[np.uint8]

    @classmethod
    def of(cls, cells: list[str]) -> Self:
        encoded = plain("\0".join(cells)).encode() + b"\0"
        each = encoded.translate(_DIGITS_AS_ZERO).split(b"\0")[:-1]
        ids = {shape: index for index, shape in enumerate(dict.fromkeys(each))}
        shape_ids = np.fromiter(map(ids.__getitem__, each), np.int64, len(each))
        lengths = np.array([len(shape) + 1 for shape in ids])[shape_ids]
        starts = np.cumsum(lengths) - lengths
        return cls([shape.decode() for shape in ids], shape_ids, starts, np.frombuffer(encoded, np.uint8))

    def __len__(self) -> int:
        return len(self.shape_ids)

    def take(self, positions: Integers) -> Self:
        return replace(self, shape_ids=self.shape_ids[positions], starts=self.starts[positions])

    def groups(self) -> list[tuple[str, Integers]]:
        """Each shape in use, with the positions of its cells."""
        order = np.argsort(self.shape_ids, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(self.shape_ids[order])) + 1)
        return [(self.shapes[self.shape_ids[positions[0]]], positions) for positions in groups]

    def integers(self, positions: Integers, span: range) -> Integers:
        """The numbers written in the given bytes of the given cells."""
        starts = self.starts[positions]
        total = np.zeros(len(positions), np.int64)
        for offset in span:
            total = total * 10 + (self.text[starts + offset] - ord("0"))
        return total
