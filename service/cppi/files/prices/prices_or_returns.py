"""Whether a column holds prices or returns, and in what unit."""

from dataclasses import dataclass, field

from cppi.errors import InvalidInput
from cppi.files.formats.table import quote
from cppi.files.headers import Role, meaning_of
from cppi.files.layout import Column
from cppi.files.numbers import Numbers
from cppi.quant.base import Notice
from cppi.quant.series.history import Kind
from cppi.quant.series.observations import Compounding, Unit
from cppi.schemas.files import FileOptions


@dataclass(frozen=True)
class ValueConvention:
    kind: Kind
    unit: Unit | None = None
    compounding: Compounding | None = None
    notices: list[Notice] = field(default_factory=list)


def _infer_kind(column: Column, name: str, numbers: Numbers) -> tuple[Kind, list[Notice]]:
    role = column.meaning.role
    if role <= Role.LAST and not numbers.percent:
        return "prices", []
    present = [value for value in numbers.values if value is not None]
    often_negative = sum(value < 0 for value in present) > max(1, len(present) / 10)
    says_returns = role is Role.RETURN or "return" in column.meaning.topics
    if says_returns and (numbers.percent or min(present) < 0 or max(present) < 0.5):
        if "total" not in column.meaning.topics or often_negative:
            return "returns", []
    elif often_negative and role in (Role.LEVEL, Role.UNKNOWN):
        message = f"{quote(name)} was read as returns, because many of its values are negative. Set `kind` to confirm."
        return "returns", [Notice(code="kind_inferred", message=message)]
    elif role is not Role.RETURN and not numbers.percent and "percent" not in column.meaning.topics:
        return "prices", []
    raise InvalidInput(
        "ambiguous_kind",
        f"{quote(name)} could hold levels, rates or returns. Set `kind` to prices or returns, or set `column`.",
    )


def convention_of(column: Column, name: str, numbers: Numbers, options: FileOptions) -> ValueConvention:
    kind, notices = options.kind, list[Notice]()
    if kind is None and (options.unit or options.compounding) and column.meaning.role > Role.LAST:
        kind = "returns"
    if kind is None:
        kind, notices = _infer_kind(column, name, numbers)
    if kind == "prices":
        if numbers.percent:
            raise InvalidInput(
                "ambiguous_kind", f"{quote(name)} holds percentages, not prices. Check `kind` and `column`."
            )
        return ValueConvention(kind)
    says_percent = "percent" in column.meaning.topics or any(
        (label := meaning_of(text)).topics - {"filler", "note"} == {"percent"} and not label.subject
        for text in column.labels
    )
    unit = options.unit or ("percent" if says_percent else None)
    if numbers.percent:
        if unit == "fraction":
            message = f"The cells of {quote(name)} are shown with a percent sign, so they were read as percentages."
            notices.append(Notice(code="unit_overridden", message=message))
        unit = "percent"
    compounding = options.compounding or ("log" if "log" in column.meaning.topics else None)
    return ValueConvention(kind, unit, compounding, notices)
