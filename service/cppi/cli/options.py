"""Options that several commands share, and how flags become a request."""

import codecs
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from cppi.cli.data_flags import DataFlags, repair_fields
from cppi.cli.output import print_message, print_warnings
from cppi.errors import InvalidInput

AsJson = Annotated[bool, typer.Option("--json", help="Print the HTTP response instead of a table.")]
RequestFile = Annotated[
    Path | None, typer.Option("--request", help="A JSON file with any fields of the HTTP request. Flags override it.")
]
ModelOption = Annotated[str | None, typer.Option(help="A preset (calibrated by default), or a model as JSON.")]
Rebalance = Annotated[str | None, typer.Option(help="daily, weekly or monthly.")]
AlphaOption = Annotated[float | None, typer.Option(help="The accepted gap probability; 0.001 by default.")]
RateOption = Annotated[float | None, typer.Option(help="Annual, as a fraction: 0.03 is 3%.")]
DataThrough = Annotated[
    str | None, typer.Option(metavar="DATE", help="The last trading day. Refuse a series that ends sooner.")
]
RuleOption = Annotated[str | None, typer.Option(help="quantile, expected-shortfall or valis, or a rule as JSON.")]


def grouped(parameter: str, group: type) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Offer a dataclass's fields as a command's own flags, and pass them to it as one `parameter`."""
    flags = inspect.signature(group).parameters

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def run(**given: Any) -> None:
            members = {name: given.pop(name) for name in flags}
            command(**given, **{parameter: group(**members)})

        own = [item for name, item in inspect.signature(command).parameters.items() if name != parameter]
        merged = [item.replace(kind=inspect.Parameter.KEYWORD_ONLY) for item in (*own, *flags.values())]
        run.__signature__ = inspect.Signature(merged)  # type: ignore[attr-defined]
        run.__annotations__ = {item.name: item.annotation for item in merged}
        return run

    return decorate


def flag(panel: str, description: str) -> Any:
    return typer.Option(help=description, rich_help_panel=panel, show_default=False)


@dataclass(frozen=True)
class SeriesFlags(DataFlags):
    file: Annotated[
        str | None, typer.Argument(help="A vendor's file, or a stored series' id such as example-sp500.")
    ] = None
    start: Annotated[str | None, flag("Series", "The first date to use.")] = None
    end: Annotated[str | None, flag("Series", "The last date to use.")] = None
    frequency: Annotated[str | None, flag("Series", "Of a file without dates: daily, weekly or monthly.")] = None
    column: Annotated[str | None, flag("Series", "The column or ticker to read.")] = None
    date_column: Annotated[str | None, flag("Series", "The column of dates, where there are several.")] = None
    kind: Annotated[str | None, flag("Series", "prices or returns.")] = None
    unit: Annotated[str | None, flag("Series", "Of returns: fraction or percent.")] = None
    compounding: Annotated[str | None, flag("Series", "Of returns: simple or log.")] = None
    date_order: Annotated[str | None, flag("Series", "dmy, mdy or ymd.")] = None
    decimal: Annotated[str | None, flag("Series", "point or comma.")] = None
    encoding: Annotated[str | None, flag("Series", "Such as cp1252 or gbk.")] = None
    sheet: Annotated[str | None, flag("Series", "A workbook's sheet, by name or number.")] = None

    def series(self) -> dict[str, Any] | None:
        """The request's `series`, if a file or an id was named. Says on standard error what was read."""
        from cppi.operations.data.series_files import read_series

        options = self.series_options()
        selection = given(**{name: options.pop(name, None) for name in ("start", "end", "frequency")})
        name = options.pop("file", None)
        if name is None:
            if options or selection:
                raise InvalidInput("invalid_request", "The series options need a FILE.")
            return None
        repair = repair_fields(options)
        if (
            options.keys() <= repair.keys()
            and not Path(name).exists()
            and not Path(name).suffix
            and Path(name).name == name
        ):
            return {"id": name, **selection, **repair}
        reading = read_series(name, **options)
        print_message(f"Read {len(reading.series)} rows of the column {reading.column!r}.", "dim")
        print_warnings(reading.warnings)
        self.file_warnings.extend(reading.warnings)
        return {**given(**dict(reading.series)), **selection}


@dataclass(frozen=True)
class TermFlags:
    triggers: Annotated[str | None, flag("Term sheet", "LOW:HIGH, as multiples of the target, such as 0.8:1.2.")] = None
    cash_lock: Annotated[float | None, flag("Term sheet", "Sell for good at a cushion of this share of value.")] = None
    volatility_cap: Annotated[str | None, flag("Term sheet", "LEVEL:CURRENT, such as 0.1:0.18, or JSON.")] = None
    floor_rate: Annotated[float | None, flag("Term sheet", "A fixed annual rate for the floor.")] = None
    lock_in: Annotated[str | None, flag("Term sheet", "SHARE for every date, SHARE:PER_YEAR, or JSON.")] = None
    cash_flow: Annotated[
        list[str] | None, flag("Term sheet", "TYPE:AMOUNT:PER_YEAR, such as coupon:2:1, or JSON. Repeatable.")
    ] = None
    guarantee_fee: Annotated[float | None, flag("Term sheet", "Annual, as a fraction, paid to the guarantor.")] = None

    def terms(self) -> dict[str, Any]:
        """The fields of a strategy or a portfolio."""
        flows = [_spelled_out("--cash-flow", text, "type", "amount", "per_year") for text in self.cash_flow or ()]
        return given(
            triggers=_spelled_out("--triggers", self.triggers, "low", "high"),
            cash_lock=self.cash_lock,
            volatility_cap=_spelled_out("--volatility-cap", self.volatility_cap, "level", "current"),
            floor_rate=self.floor_rate,
            lock_in=_spelled_out("--lock-in", self.lock_in, "share", "per_year"),
            cash_flows=flows or None,
            guarantee_fee=self.guarantee_fee,
        )


def _spelled_out(option: str, text: str | None, *names: str) -> Any:
    """An object given as JSON, or as the values of these fields between colons."""
    if text is None or text.lstrip().startswith("{"):
        return word_or_value(text)
    if text.count(":") >= len(names):
        raise InvalidInput("invalid_request", f"{option} takes {':'.join(names).upper()}, or JSON.")
    return dict(zip(names, map(word_or_value, text.split(":")), strict=False))


@dataclass(frozen=True)
class PortfolioFlags(TermFlags):
    value: Annotated[float | None, flag("Portfolio", "The fund's value.")] = None
    floor: Annotated[float | None, flag("Portfolio", "Today's floor, as an amount.")] = None
    guarantee: Annotated[float | None, flag("Portfolio", "The amount due in --years-left.")] = None
    years_left: Annotated[float | None, flag("Portfolio", "Until the guarantee is due.")] = None
    exposure: Annotated[float | None, flag("Portfolio", "The amount in the risky asset now.")] = None
    max_exposure: Annotated[str | None, flag("Portfolio", "A share of value (1), or none.")] = None
    min_exposure: Annotated[float | None, flag("Portfolio", "A share of value.")] = None
    band: Annotated[float | None, flag("Portfolio", "Skip trades below this share of value.")] = None
    portfolio_id: Annotated[str | None, flag("Portfolio", "Record the decision under this name.")] = None

    def portfolio(self) -> dict[str, Any] | None:
        plain = ("value", "floor", "guarantee", "years_left", "exposure", "min_exposure", "band")
        fields = given(**{name: getattr(self, name) for name in plain}, id=self.portfolio_id)
        return fields | exposure_cap(self.max_exposure) | self.terms() or None


def given(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def exposure_cap(text: str | None) -> dict[str, Any]:
    if text is None:
        return {}
    return {"max_exposure": None if text.lower() in ("none", "null") else word_or_value(text)}


def word_or_value(text: str | None) -> Any:
    """A number or JSON object if the text is one, and otherwise the word itself."""
    from cppi.schemas.validation import read_json

    if text is None or text.lstrip().startswith(("{", "[")):
        return text and read_json(text.encode(errors="replace"))
    try:
        return float(text)
    except ValueError:
        return text


def object_with_type(text: str | None) -> Any:
    """An object given as JSON, or by its `type` alone."""
    value = word_or_value(text)
    return {"type": value} if isinstance(value, str) else value


def check_destination(option: str, path: Path | None, *others: Path | str | None) -> None:
    """Before a run, which may be long. `others` are the files that the command reads or writes."""
    if path is None:
        return
    if path.is_dir() or not path.parent.is_dir():
        raise InvalidInput("unwritable_file", f"{option} needs a file in a folder that exists, not {str(path)!r}.")
    if path.resolve() in {Path(other).resolve() for other in others if other}:
        raise InvalidInput("unwritable_file", f"{option} would overwrite another of the command's files. Rename it.")


def _as_utf8(content: bytes) -> bytes:
    """Windows PowerShell redirects output as UTF-16."""
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return content.decode("utf-16", "replace").encode() if wide else content


def request_fields(path: Path | None, **flags: Any) -> dict[str, Any]:
    """The fields in the `--request` file, overridden by the flags that were given."""
    from cppi.schemas.validation import read_json

    try:
        fields = {} if path is None else read_json(_as_utf8(path.read_bytes()))
    except OSError as error:
        raise InvalidInput("unreadable_file", f"{str(path)!r} cannot be read: {error.strerror}.") from None
    if not isinstance(fields, dict):
        raise InvalidInput("invalid_request", "The --request file must hold one JSON object.")
    for name, value in given(**flags).items():
        earlier = fields.get(name, {})
        alike = isinstance(earlier, dict) and isinstance(value, dict) and name != "series"
        fields[name] = earlier | value if alike and value.get("type") in (None, earlier.get("type")) else value
    return fields
