"""cppi series, which works on the database that CPPI_DATABASE_URL names."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from cppi.cli import decisions, options
from cppi.cli.output import NONE, exit_on_error, print_figures, print_message, print_table, show
from cppi.cli.typer_app import TyperApp
from cppi.errors import InvalidInput

if TYPE_CHECKING:
    from cppi.operations.data.series_files import Reading
    from cppi.schemas.series import Observation, SeriesList, SeriesResponse

commands = TyperApp(no_args_is_help=True, help="Store, extend, list and delete series.")
app = TyperApp()
app.add_typer(commands, name="series")
app.add_typer(decisions.commands, name="decisions")

SeriesId = Annotated[str, typer.Argument(metavar="ID", help="The series' id.")]


@commands.command("put")
@options.grouped("source", options.SeriesFlags)
def put_command(series_id: SeriesId, source: options.SeriesFlags, as_json: options.AsJson = False) -> None:
    """Store a file as a new version of the series."""
    from cppi.operations.data.series import put_series
    from cppi.operations.data.series_files import read_series

    with exit_on_error(as_json):
        reading = _read(source, read_series)
        show(put_series(series_id, reading, **source.with_fail_on({})), as_json, _print_version)


@commands.command("append")
@options.grouped("source", options.SeriesFlags)
def append_command(series_id: SeriesId, source: options.SeriesFlags, as_json: options.AsJson = False) -> None:
    """Append a file's new rows. It may overlap what is stored."""
    from cppi.operations.data.series import append_series
    from cppi.operations.data.series_files import read_to_append
    from cppi.schemas.series import AppendRequest
    from cppi.schemas.validation import parse

    with exit_on_error(as_json):
        reading = _read(source, read_to_append)
        response = append_series(series_id, parse(AppendRequest, source.with_fail_on(dict(reading.series))))
        read = {"column": reading.column, "warnings": reading.warnings + response.warnings}
        show(response.model_copy(update=read), as_json, _print_version)


@commands.command("list")
def list_command(as_json: options.AsJson = False) -> None:
    """The latest version of every series."""
    from cppi.operations.data.series import list_series

    with exit_on_error(as_json):
        show(list_series(), as_json, _print_list)


@commands.command("delete")
def delete_command(series_id: SeriesId, as_json: options.AsJson = False) -> None:
    """Delete every version of the series. Decisions keep their own copy of the data."""
    from cppi.operations.data.series import delete_series

    with exit_on_error(as_json):
        show(
            delete_series(series_id),
            as_json,
            lambda gone: print_message(f"Deleted {gone.id!r}; versions: {gone.versions}."),
        )


def _read(source: options.SeriesFlags, read: Callable[..., "Reading"]) -> "Reading":
    from cppi.schemas.validation import parse

    flags = source.series_options()
    if "file" not in flags:
        raise InvalidInput("invalid_request", "Name the FILE to read, after the series' id.")
    selection = {name: flags.pop(name, None) for name in ("start", "end", "frequency")}
    reading = read(flags.pop("file"), **flags)
    source.file_warnings.extend(reading.warnings)
    return replace(reading, series=parse(type(reading.series), dict(reading.series) | selection))


def _dated(observation: "Observation") -> str:
    return f"{observation.value:.10g}" + (f" on {observation.date}" if observation.date else "")


def _print_version(stored: "SeriesResponse") -> None:
    print_figures(
        [
            ("Series", f"{stored.id}, version {stored.version}"),
            ("Column", stored.column or NONE),
            ("Holds", f"{stored.observations} {stored.frequency or 'irregular or undated'} {stored.kind}"),
            ("First", _dated(stored.first)),
            ("Last", _dated(stored.last)),
        ]
    )


def _print_list(listing: "SeriesList") -> None:
    print_table(
        ["Series", "Version", "Kind", "Rows", "From", "To"],
        [
            [each.id, each.version, each.kind, each.observations, each.first.date or NONE, each.last.date or NONE]
            for each in listing.series
        ],
    )
