"""cppi portfolios, which reads the database that CPPI_DATABASE_URL names."""

import csv
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from cppi.cli import options
from cppi.cli.decisions import as_text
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

if TYPE_CHECKING:
    from cppi.schemas.portfolios import PortfolioList, TrackRecord

commands = TyperApp(no_args_is_help=True, help="List portfolios, and compare their forecasts with what followed.")
app = TyperApp()
app.add_typer(commands, name="portfolios")

PortfolioId = Annotated[str, typer.Argument(metavar="ID", help="The portfolio's id.")]
_WORDS = {True: "yes", False: "no", None: NONE}


@commands.command("list")
def list_command(
    limit: Annotated[int, typer.Option(help="The most to show.")] = 100,
    cursor: Annotated[str | None, typer.Option(help="Show those after this id.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Each portfolio, with its latest decision."""
    from cppi.operations.fund.portfolios import list_portfolios
    from cppi.schemas.portfolios import PortfolioQuery
    from cppi.schemas.validation import parse

    with exit_on_error(as_json):
        show(list_portfolios(parse(PortfolioQuery, {"limit": limit, "cursor": cursor})), as_json, _print_page)


@commands.command("record")
def record_command(portfolio_id: PortfolioId, as_json: options.AsJson = False) -> None:
    """The portfolio's forecasts, the losses that followed, and its traffic light."""
    from cppi.operations.fund.track_record import track_record

    with exit_on_error(as_json):
        show(track_record(portfolio_id), as_json, _print_record)


@commands.command("export")
def export_command(portfolio_id: PortfolioId) -> None:
    """Write the record's rows as CSV, oldest first."""
    from cppi.operations.fund.track_record import track_record
    from cppi.schemas.portfolios import RecordPeriod

    with exit_on_error():
        record = track_record(portfolio_id)
    writer = csv.writer(sys.stdout, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(["portfolio", *RecordPeriod.model_fields])
    writer.writerows([as_text(record.id), *row.model_dump(mode="json").values()] for row in record.periods)
    print_warnings(record.warnings)


def _print_page(page: "PortfolioList") -> None:
    rows = []
    for portfolio in page.portfolios:
        result = portfolio.latest.result
        exposure = number(result.allocation.exposure if result.allocation else None)
        rows.append([portfolio.id, portfolio.decisions, result.as_of or NONE, number(result.multiplier), exposure])
    print_table(["Portfolio", "Decisions", "As of", "Mult.", "Exposure"], rows)
    if page.next_cursor:
        print_message("For more, give the last id as --cursor.", "dim")


def _print_record(record: "TrackRecord") -> None:
    figures: list[tuple[str, object]] = [("Portfolio", record.id), ("Pending", record.pending)]
    if coverage := record.coverage:
        promised = f"{coverage.expected:.3g} promised at {percent(coverage.alpha)}"
        figures += [
            ("Breaches", f"{coverage.breaches} in {coverage.periods} periods, against {promised}"),
            ("Traffic light", coverage.traffic_light),
        ]
    print_figures(figures)
    rows = (
        [
            row.as_of,
            row.date,
            percent(row.loss_quantile),
            percent(row.loss),
            _WORDS[row.breached],
            _WORDS[row.floor_broken],
        ]
        for row in record.periods
    )
    print_table(["As of", "Until", "Quantile", "Loss", "Breached", "Floor broken"], rows)
    print_warnings(coverage.warnings if coverage else [])
