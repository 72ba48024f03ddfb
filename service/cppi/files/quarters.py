"""Recognising quarters and half-years, so as to say why they are refused."""

import re
from collections.abc import Sequence

from cppi.errors import InvalidInput
from cppi.files.cell_patterns import plain
from cppi.files.formats.table import Row, spread
from cppi.files.headers import fold
from cppi.files.vocabulary import QUARTER_WORDS

_WORD = "(?:" + "|".join(fold(QUARTER_WORDS).split()) + ")"
_NUMBER = r"(?:0?[1-4](?:st|nd|rd|th|er|e|o)?|iv|i{1,3}|[一二三四])"
_QUARTER = rf"(?:{_WORD}\W*{_NUMBER}|{_NUMBER}\W*{_WORD})"
_YEAR = r"(?:fy ?)?(?:\d\d){1,2}"
_LABEL = re.compile(rf"(?:{_YEAR}[\W_年第년]*)?{_QUARTER}(?:[\W_]*(?:de |of )?{_YEAR})?\W*")
_HEADER = re.compile(rf"(?=...){_WORD}")
_FEWEST_LABELS = 2


def too_coarse() -> InvalidInput:
    return InvalidInput(
        "too_coarse",
        "The file is labelled by quarters or half-years, which are too coarse: the longest period is a month, "
        "a quarter's return hides the falls within it, and decades of quarters hold too few losses to fit a tail to. "
        "Send daily, weekly or monthly data.",
    )


def check_not_quarterly(rows: Sequence[Row]) -> None:
    """For a table in which no dates were found."""
    cells = {fold(plain(cell[:40])) for row in spread(rows) for cell in spread(row)}
    labels = [cell for cell in cells if _LABEL.fullmatch(cell)]
    # Without years, Q1 and Q2 may be portfolios.
    if sum(re.fullmatch(r"(?:19|20)\d\d", cell) is not None for cell in cells) < _FEWEST_LABELS:
        labels = [label for label in labels if len(re.findall(r"\d", label)) > 2]
    elif any(map(_HEADER.fullmatch, cells)):
        raise too_coarse()
    if len(labels) >= _FEWEST_LABELS:
        raise too_coarse()
