"""Rows of text held in one buffer. A string for each cell would take ten times the memory of the file."""

import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, repeat
from typing import Self, overload

import numpy as np

from cppi.quant.base import Integers

Row = tuple[str, ...]

NUMBER_MARK = "\x01"
_BLOCK_ROWS = 2048
_BLOCK_BYTES = 1 << 20


class StoredNumber(str):
    """A number that a workbook stores as a number, so that its point is a decimal point in any locale."""

    __slots__ = ()


def marked(cells: Iterable[str]) -> list[str]:
    """Plain strings, in which a stored number begins with the mark."""
    return [NUMBER_MARK + cell if type(cell) is StoredNumber else cell.lstrip(NUMBER_MARK) for cell in cells]


@dataclass(frozen=True, eq=False)
class PackedRows(Sequence[Row]):
    buffer: bytes
    """Every cell in UTF-8, followed by NUL, which no cell contains."""
    offsets: Integers
    """Where each cell begins in the buffer, and then where the buffer ends."""
    firsts: Integers
    """For each row, the number of its first cell."""
    widths: Integers
    has_marks: bool

    @classmethod
    def of(cls, rows: Iterable[Sequence[str]]) -> Self:
        """Of plain text. Each row has at least one cell."""
        return cls.of_lines(map("\0".join, rows), has_marks=False)

    @classmethod
    def of_lines(cls, lines: Iterator[str], has_marks: bool) -> Self:
        """Each line is a row's cells, joined by NUL."""
        stream, joints = io.BytesIO(), list[int]()
        while block := list(islice(lines, _BLOCK_ROWS)):
            joints += map(str.count, block, repeat("\0"))
            stream.write("\0".join([*block, ""]).encode())
        buffer, widths = stream.getvalue(), np.array(joints, np.int64) + 1
        offsets, filled = np.zeros(widths.sum() + 1, np.min_scalar_type(len(buffer))), 1
        for start in range(0, len(buffer), _BLOCK_BYTES):
            ends = np.flatnonzero(np.frombuffer(buffer, np.uint8)[start : start + _BLOCK_BYTES] == 0)
            offsets[filled : filled + len(ends)] = ends + (start + 1)
            filled += len(ends)
        return cls(buffer, offsets, np.cumsum(widths) - widths, widths, has_marks)

    def __len__(self) -> int:
        return len(self.widths)

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> Self: ...
    def __getitem__(self, index: int | slice) -> Row | Self:
        if isinstance(index, slice):
            return self.take(index)
        return tuple(self._cells(self._bytes(self.firsts.item(index), self.widths.item(index))))

    def __iter__(self) -> Iterator[Row]:
        return map(self.__getitem__, range(len(self)))

    def take(self, positions: Integers | slice) -> Self:
        return replace(self, firsts=self.firsts[positions], widths=self.widths[positions])

    def cell(self, position: int, index: int) -> str:
        is_there = index < self.widths.item(position)
        return self._cells(self._bytes(self.firsts.item(position) + index, 1))[0] if is_there else ""

    def column(self, index: int) -> list[str]:
        """Empty where a row is too short."""
        return self._cells(self._column(index)) if len(self) else []

    def stored_numbers(self, index: int) -> list[float] | None:
        """A column's values, if each of its cells is a stored number and no percentage."""
        packed, mark = self._column(index) if self.has_marks and len(self) else b"%", NUMBER_MARK.encode()
        if b"%" in packed or (b"\0" + packed).count(b"\0" + mark) < len(self):
            return None
        return list(map(float, packed[1:].split(b"\0" + mark)))

    def _column(self, index: int) -> bytes:
        cells = self.firsts + np.minimum(index, self.widths - 1)
        ends = self.offsets[cells + 1].astype(np.int64)
        starts = np.where(index < self.widths, self.offsets[cells], ends - 1)
        rows = max(1, _BLOCK_BYTES // int((ends - starts).max()))
        pieces = (self._gathered(starts[at : at + rows], ends[at : at + rows]) for at in range(0, len(self), rows))
        return b"".join(pieces)[:-1]

    def _gathered(self, starts: Integers, ends: Integers) -> bytes:
        if len(starts) == 1:
            return self.buffer[starts[0] : ends[0]]
        totals = np.cumsum(ends - starts)
        places = np.repeat(ends - totals, ends - starts) + np.arange(totals[-1])
        return np.frombuffer(self.buffer, np.uint8)[places].tobytes()

    def _bytes(self, first: int, cells: int) -> bytes:
        return self.buffer[self.offsets.item(first) : self.offsets.item(first + cells) - 1]

    def _cells(self, packed: bytes) -> list[str]:
        cells = packed.decode().split("\0")
        if self.has_marks and NUMBER_MARK.encode() in packed:
            return [StoredNumber(cell[1:]) if cell[:1] == NUMBER_MARK else cell for cell in cells]
        return cells
