"""cppi calibrate, and cppi surfaces, which works on the database that CPPI_DATABASE_URL names."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cppi.cli import options
from cppi.cli.data_flags import FailOnFlag, check_file_warnings, fail_on_field
from cppi.cli.options import flag, given, word_or_value
from cppi.cli.output import (
    NONE,
    exit_on_error,
    number,
    percent,
    print_figures,
    print_message,
    print_table,
    print_warnings,
    show,
)
from cppi.cli.typer_app import TyperApp
from cppi.errors import InvalidInput

if TYPE_CHECKING:
    from cppi.quant.base import Notice
    from cppi.schemas.calibration import CalibrationResponse
    from cppi.schemas.surfaces import SurfaceList, SurfaceResponse

commands = TyperApp(no_args_is_help=True, help="Store, list and delete surfaces of option quotes.")
app = TyperApp()
app.add_typer(commands, name="surfaces")

SurfaceId = Annotated[str, typer.Argument(metavar="ID", help="The surface's id.")]
AsOf = Annotated[str | None, flag("Surface", "The date of the quotes, if the file does not say.")]
Spot = Annotated[float | None, flag("Surface", "The underlying's price, if the file does not say.")]


@dataclass(frozen=True)
class SurfaceFlags:
    as_of: AsOf = None
    spot: Spot = None
    rate: Annotated[str | None, flag("Surface", "Replaces parity's discounting: a number, or a curve as JSON.")] = None
    dividend_yield: Annotated[float | None, flag("Surface", "Gives the forwards where no call-put pairs do.")] = None
    date_order: Annotated[str | None, flag("Surface", "dmy, mdy or ymd.")] = None
    decimal: Annotated[str | None, flag("Surface", "point or comma.")] = None
    encoding: Annotated[str | None, flag("Surface", "Such as cp1252 or gbk.")] = None
    sheet: Annotated[str | None, flag("Surface", "A workbook's sheet, by name or number.")] = None
    member: Annotated[str | None, flag("Surface", "A file in an archive, by name or number.")] = None


def surface_field(
    name: str | None,
    flags: dict[str, Any],
    fallbacks: dict[str, Any] | None = None,
    file_warnings: "list[Notice] | None" = None,
) -> Any:
    """A request's `surface`, from a file or an id. `fallbacks` give a file its forwards if its quotes cannot.

    The file's warnings are added to `file_warnings`, for `fail_on` to judge.
    """
    from cppi.operations.data.surfaces import read_surface
    from cppi.quant.options.parity import lacking_for_forwards

    if name is None:
        if flags:
            raise InvalidInput("invalid_request", "The surface's options need its file.")
        return None
    if not flags and not Path(name).exists() and not Path(name).suffix and Path(name).name == name:
        return {"id": name}
    reading = read_surface(name, **flags)
    print_message(f"Read {len(reading.chain.quotes):,} quotes of {reading.chain.as_of}.", "dim")
    print_warnings(reading.warnings)
    if file_warnings is not None:
        file_warnings += reading.warnings
    lacking = lacking_for_forwards(reading.chain)
    return dict(reading.surface) | {field: value for field, value in (fallbacks or {}).items() if field in lacking}


@app.command("calibrate")
@options.grouped("flags", SurfaceFlags)
def calibrate_command(
    flags: SurfaceFlags,
    file: Annotated[str | None, typer.Argument(help="An option chain, or a stored id such as example-surface.")] = None,
    model: Annotated[str | None, typer.Option(help="bates (the default), heston, merton or kou.")] = None,
    fixed: Annotated[list[str] | None, typer.Option(help="NAME=VALUE: a parameter to hold. Repeatable.")] = None,
    fail_on: FailOnFlag = None,
    request: options.RequestFile = None,
    as_json: options.AsJson = False,
) -> None:
    """Fit a market to the prices of listed options."""
    from cppi.operations.pricing.calibration import calibrate
    from cppi.schemas.calibration import CalibrationRequest
    from cppi.schemas.validation import parse

    with exit_on_error(as_json):
        fields = options.request_fields(request, model=model, fixed=_held(fixed or []) or None)
        file_warnings: list[Notice] = []
        fields |= given(surface=surface_field(file, given(**vars(flags)), file_warnings=file_warnings))
        fields |= fail_on_field(fail_on)
        check_file_warnings(file_warnings, fields.get("fail_on"))
        show(calibrate(parse(CalibrationRequest, fields)), as_json, _print_calibration)


def _held(texts: list[str]) -> dict[str, Any]:
    held = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise InvalidInput("invalid_request", "Write `--fixed` as NAME=VALUE, such as mean_reversion=2.")
        held[name.strip().replace("-", "_")] = word_or_value(value)
    return held


@commands.command("put")
@options.grouped("flags", SurfaceFlags)
def put_command(
    surface_id: SurfaceId,
    file: Annotated[str, typer.Argument(help="An option chain, or a table of volatilities.")],
    flags: SurfaceFlags,
    fail_on: FailOnFlag = None,
    as_json: options.AsJson = False,
) -> None:
    """Store a file as a new version of the surface."""
    from cppi.operations.data.surfaces import put_surface, read_surface

    with exit_on_error(as_json):
        reading = read_surface(file, **given(**vars(flags)))
        show(put_surface(surface_id, reading, fail_on=fail_on), as_json, _print_version)


@commands.command("list")
def list_command(as_json: options.AsJson = False) -> None:
    """The latest version of every surface."""
    from cppi.operations.data.surfaces import list_surfaces

    with exit_on_error(as_json):
        show(list_surfaces(), as_json, _print_list)


@commands.command("delete")
def delete_command(surface_id: SurfaceId, as_json: options.AsJson = False) -> None:
    """Delete every version of the surface."""
    from cppi.operations.data.surfaces import delete_surface

    with exit_on_error(as_json):
        show(
            delete_surface(surface_id),
            as_json,
            lambda gone: print_message(f"Deleted {gone.id!r}; versions: {gone.versions}."),
        )


def _print_version(stored: "SurfaceResponse") -> None:
    print_figures(
        [
            ("Surface", f"{stored.id}, version {stored.version}"),
            ("As of", stored.as_of),
            ("Spot", number(stored.spot)),
            ("Quotes", f"{stored.quotes:,}"),
            ("Expiries", f"{len(stored.expiries)}, from {stored.expiries[0]} to {stored.expiries[-1]}"),
        ]
    )


def _print_list(listing: "SurfaceList") -> None:
    rows = [[each.id, each.version, each.as_of, each.quotes, each.expiries[-1]] for each in listing.surfaces]
    print_table(["Surface", "Version", "As of", "Quotes", "Last expiry"], rows)


def _print_calibration(found: "CalibrationResponse") -> None:
    parameters = found.market.model_dump(exclude={"type", "drift", "dividend_yield"})
    dropped = ", ".join(f"{reason} {count:,}" for reason, count in found.dropped.items() if count)
    print_figures(
        [
            ("Model", found.market.type),
            *((name, f"{value:.5g}") for name, value in parameters.items()),
            ("Error in volatility", percent(found.rmse)),
            ("Quotes used", f"{found.used:,}"),
            ("Dropped", dropped or NONE),
            ("Implied dividend yield", percent(found.dividend_yield)),
        ]
    )
    counts, squares = Counter(found.fit.expiry), dict.fromkeys(found.fit.expiry, 0.0)
    for expiry, market, model in zip(found.fit.expiry, found.fit.market, found.fit.model, strict=True):
        squares[expiry] += (model - market) ** 2 / counts[expiry]
    used = (each for each in found.forwards if each.expiry in counts)
    rows = [
        [each.expiry, number(each.forward), counts[each.expiry], percent(squares[each.expiry] ** 0.5)] for each in used
    ]
    print_table(["Expiry", "Forward", "Quotes", "Error"], rows)
