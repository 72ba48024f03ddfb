"""Reading a column of numbers with one decimal mark, which the file must settle."""

import math
import re
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain

from cppi.errors import InvalidInput
from cppi.files.cell_patterns import MAX_SHAPE, plain, shape_of
from cppi.files.formats.table import StoredNumber
from cppi.files.headers import fold
from cppi.files.vocabulary import CURRENCIES, MISSING

Describe = Callable[[int], str]

MARKS = {"point": ".", "comma": ","}
_BLOCK = 8192
_MISSING = set(fold(MISSING).split())
_CURRENCY = "[$€£¥₩₹₽₺₪฿]|(?:" + "|".join(map(re.escape, CURRENCIES.split())) + r")\.?"
_NUMBER = re.compile(
    rf"""(?:="|['"])?(?P<open>\()?\ ?(?P<sign>[-+])?\ ?(?P<before>{_CURRENCY})?\ ?(?P<inner>[-+(])?
    (?P<digits>[.,]?0(?:[0.,'\ ]*0)?\.?)(?P<exponent>e[-+]?0+)?
    \ ?(?P<trailing>-)?(?P<percent>%)?\ ?(?P<after>{_CURRENCY})?(?P<close>\))?(?P<late_percent>%)?['"]?""",
    re.VERBOSE,
)
# Thousands come in threes, or in twos and a last three as in India.
_DIGITS = {
    mark: re.compile(rf"(?:0*|0{{1,3}}([{other}' ])(?:(?:000\1)*|(?:00\1)*)000)(?:\{mark}0*)?")
    for mark, other in (".,", ",.")
}
_ZERO_BEFORE_MARK = re.compile(r"(?<![\d.,' ])\s*0([.,])\d")
_NOT_NUMERIC = bytes(set(range(256)) - set(b"0123456789.,\0"))


@dataclass(frozen=True)
class NumberForm:
    marks: frozenset[str]
    """The decimal marks under which the shape is a number."""
    has_mark: bool
    negative: bool
    percent: bool
    currency: str
    bare: bool
    """Whether the shape has only what `float` reads, apart from its marks."""
    exponent: bool


@dataclass(frozen=True)
class Numbers:
    values: list[float | None]
    percent: bool
    """Whether the cells carry a percent sign. The values are as written: 1.5% is 1.5."""


@lru_cache(maxsize=4096)
def _form_of(shape: str) -> NumberForm | None:
    found = _NUMBER.fullmatch(" ".join(shape.lower().split()))
    if not found:
        return None
    signs = [sign for sign in found.group("open", "sign", "inner", "trailing") if sign]
    marks = frozenset(mark for mark, pattern in _DIGITS.items() if pattern.fullmatch(found["digits"]))
    if not marks or len(signs) > 1 or ("(" in signs) != bool(found["close"]):
        return None
    has_mark = bool(set(found["digits"]) & set(".,"))
    if found["exponent"] and has_mark and len(marks) == 2:
        marks &= set(found["digits"])
    return NumberForm(
        marks,
        has_mark,
        negative=bool(signs) and signs != ["+"],
        percent="%" in shape,
        currency=found["before"] or found["after"] or "",
        bare=bool(re.fullmatch(r" *[-+]?[0.,]+([eE][-+]?0+)? *", shape)),
        exponent=bool(found["exponent"]),
    )


def number_form(shape: str) -> NumberForm | None:
    return _form_of(shape) if len(shape) <= MAX_SHAPE else None


def is_number(cell: str) -> bool:
    return len(cell) <= MAX_SHAPE and number_form(shape_of(cell)) is not None


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or one of the ways of writing that there is no value."""
    text = fold(plain(cell.strip()[:MAX_SHAPE])).replace(" ", "")
    return text in _MISSING or not text.strip("-.'\"=$")


def _marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell proves."""
    marks: set[str] = set()
    for cell in cells:
        form = None if isinstance(cell, StoredNumber) else number_form(shape_of(cell))
        if form and len(form.marks) == 1:
            marks |= form.marks
        elif form and (zero := _ZERO_BEFORE_MARK.search(plain(cell).strip())):
            marks.add(zero[1])
    return marks


def _decimal_mark(
    cells: list[str],
    shapes: list[str],
    forms: dict[str, NumberForm],
    stated: str | None,
    neighbours: Iterable[str],
    bare_points_are_decimal: bool,
    describe: Describe,
) -> str:
    proofs = {mark: shape for shape, form in reversed(forms.items()) if len(form.marks) == 1 for mark in form.marks}
    if stated:
        if against := [shape for mark, shape in proofs.items() if mark != MARKS[stated]]:
            detail = f"{describe(shapes.index(against[0]))} is not a number with a decimal {stated}. Check `decimal`."
            raise InvalidInput("bad_number", detail)
        return MARKS[stated]
    if len(proofs) == 2:
        point, comma = (describe(shapes.index(proofs[mark])) for mark in ".,")
        raise InvalidInput(
            "mixed_numbers", f"{point} has a decimal point, but {comma} a decimal comma. Write all numbers in one way."
        )
    doubtful = [shape for shape, form in forms.items() if form.has_mark]
    if proofs or not doubtful:
        return next(iter(proofs), ".")
    shown = set(_ZERO_BEFORE_MARK.findall(plain("\0".join(cells)))) or _marks_shown(neighbours)
    if len(shown) == 1:
        return shown.pop()
    if bare_points_are_decimal and not any("," in shape for shape in doubtful):
        return "."
    raise InvalidInput(
        "ambiguous_numbers",
        f"The mark in {describe(shapes.index(doubtful[0]))} could set off thousands or decimals, and no other number "
        "in the file settles which. Set `decimal` to point or comma.",
    )


def _check_alike(shapes: list[str], traits: dict[str, object], what: str, describe: Describe) -> None:
    examples = list({trait: shape for shape, trait in traits.items()}.values())
    if len(examples) > 1:
        one, other = (describe(shapes.index(shape)) for shape in examples[:2])
        raise InvalidInput("mixed_numbers", f"{one} and {other} differ in their {what}. Write all numbers in one way.")


def _convert(cells: list[str], shapes: list[str], forms: dict[str, NumberForm], mark: str) -> list[float | None]:
    joined = plain("\0".join(cells)).replace("," if mark == "." else ".", "").replace(",", ".")
    if all(form.bare for form in forms.values()):
        texts = joined.split("\0")
        if forms.keys() >= set(shapes):
            return list(map(float, texts))
        return [float(text) if shape in forms else None for text, shape in zip(texts, shapes, strict=True)]
    if any(form.exponent or "." in form.currency for form in forms.values()):
        digits = [_digits_of(text) for text in joined.split("\0")]
    else:
        digits = joined.encode().translate(None, _NOT_NUMERIC).decode().split("\0")
    signs = {shape: -1.0 if form.negative else 1.0 for shape, form in forms.items()}
    return [signs[shape] * float(text) if shape in signs else None for text, shape in zip(digits, shapes, strict=True)]


def _digits_of(text: str) -> str:
    found = re.search(r"(?:(?<![^\W\d])\.)?[0-9][0-9.' ]*(?:[eE][-+]?[0-9]+)?", re.sub(r"\s", "", text))
    return found[0].replace("'", "") if found else ""


def read_numbers(
    cells: list[str], decimal: str | None, neighbours: Iterable[str], bare_points_are_decimal: bool, describe: Describe
) -> Numbers:
    """The column's values, None where one is missing. `neighbours`, from other columns, may settle the decimal mark."""
    blocks = (cells[at : at + _BLOCK] for at in range(0, len(cells), _BLOCK))
    # Equal shapes share one string.
    shapes = list(chain.from_iterable(map(sys.intern, shape_of("\0".join(block)).split("\0")) for block in blocks))
    forms: dict[str, NumberForm] = {}
    for shape in dict.fromkeys(shapes):
        if form := number_form(shape):
            forms[shape] = form
        elif not is_missing(shape):
            detail = f"{describe(shapes.index(shape))} is not a number. Correct it, empty the cell, or set `column`."
            raise InvalidInput("bad_number", detail)
    _check_alike(shapes, {shape: form.currency for shape, form in forms.items() if form.currency}, "currency", describe)

    stored = StoredNumber in set(map(type, cells))
    written, written_shapes, written_forms = cells, shapes, forms
    if stored:
        written = ["" if isinstance(cell, StoredNumber) else cell for cell in cells]
        written_shapes = [shape if cell else "" for cell, shape in zip(written, shapes, strict=True)]
        written_forms = {shape: forms[shape] for shape in dict.fromkeys(written_shapes) if shape in forms}
    mark = _decimal_mark(written, written_shapes, written_forms, decimal, neighbours, bare_points_are_decimal, describe)
    values = _convert(written, written_shapes, written_forms, mark)
    if stored:
        pairs = zip(cells, values, strict=True)
        values = [float(cell.rstrip("%")) if isinstance(cell, StoredNumber) else value for cell, value in pairs]

    for infinity in (math.inf, -math.inf):
        if infinity in values:
            raise InvalidInput("bad_number", f"{describe(values.index(infinity))} is too large. Correct it.")
    percent = any(form.percent for form in forms.values())
    if percent:
        non_zero = {shape: forms[shape].percent for shape, value in zip(shapes, values, strict=True) if value}
        _check_alike(shapes, dict(non_zero), "percent sign", describe)
        percent = all(non_zero.values())
    return Numbers(values, percent)
