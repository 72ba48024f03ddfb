"""cppi decisions, which reads the database that CPPI_DATABASE_URL names."""

import csv
import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cppi.cli import options
from cppi.cli.output import NONE, exit_on_error, number, print_figures, print_message, print_table, show
from cppi.cli.typer_app import TyperApp

if TYPE_CHECKING:
    from cppi.schemas.decisions import DecisionList, DecisionSummary, ReplayResponse

commands = TyperApp(no_args_is_help=True, help="List, export and replay recorded decisions.")

DecisionId = Annotated[str, typer.Argument(metavar="ID", help="A response's decision_id.")]
PortfolioId = Annotated[str | None, typer.Option(help="Only this portfolio's decisions.")]
Start = Annotated[str | None, typer.Option(help="The first day of recording, in UTC.")]
End = Annotated[str | None, typer.Option(help="The last day of recording, in UTC.")]

_RECORD = ("id", "portfolio", "recorded_at", "software_version")
_RESULT = ("as_of", "model", "alpha", "multiplier", "loss_quantile", "warnings")
_ALLOCATION = ("floor", "cushion", "exposure", "safe", "trade", "binding", "gap_probability")


@commands.command("list")
def list_command(
    portfolio: PortfolioId = None,
    start: Start = None,
    end: End = None,
    limit: Annotated[int, typer.Option(help="The most to show.")] = 100,
    cursor: Annotated[str | None, typer.Option(help="Show those older than this decision.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """The latest decisions."""
    with exit_on_error(as_json):
        show(_page(portfolio=portfolio, start=start, end=end, limit=limit, cursor=cursor), as_json, _print_page)


@commands.command("export")
def export_command(portfolio: PortfolioId = None, start: Start = None, end: End = None) -> None:
    """Write all the decisions as CSV, newest first."""
    query = {"portfolio": portfolio, "start": start, "end": end, "limit": 1000}
    with exit_on_error():
        page = _page(**query)
        writer = csv.writer(sys.stdout, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow([*_RECORD, *_RESULT, *_ALLOCATION])
        writer.writerows(map(_row, page.decisions))
        while page.next_cursor:
            page = _page(**query, cursor=page.next_cursor)
            writer.writerows(map(_row, page.decisions))


@commands.command("show")
def show_command(decision_id: DecisionId) -> None:
    """Write the whole record as JSON: request, data, fit and result."""
    from cppi.operations.fund.decisions import get_decision

    with exit_on_error(as_json=True):
        typer.echo(get_decision(decision_id).model_dump_json())


@commands.command("replay")
def replay_command(decision_id: DecisionId, as_json: options.AsJson = False) -> None:
    """Compute the decision again. Exits with 3 if today's computation does not agree."""
    from cppi.operations.fund.replay import replay_decision

    with exit_on_error(as_json):
        replay = replay_decision(decision_id)
    show(replay, as_json, _print_replay)
    if not replay.agrees:
        raise typer.Exit(3)


def _page(**query: Any) -> "DecisionList":
    from cppi.operations.fund.decisions import list_decisions
    from cppi.schemas.decisions import DecisionQuery
    from cppi.schemas.validation import parse

    return list_decisions(parse(DecisionQuery, query))


def _row(decision: "DecisionSummary") -> list[Any]:
    record = decision.model_dump(mode="json")
    result = record["result"]
    result |= {"model": result["model"]["name"], "warnings": " ".join(each["code"] for each in result["warnings"])}
    parts = (record, _RECORD), (result, _RESULT), (result["allocation"] or {}, _ALLOCATION)
    return [as_text(part.get(name)) for part, names in parts for name in names]


def as_text(cell: Any) -> Any:
    """A spreadsheet would run a name such as =A1 as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def _print_page(page: "DecisionList") -> None:
    rows = []
    for decision in page.decisions:
        result = decision.result
        trade = number(result.allocation.trade, "+,.2f") if result.allocation else NONE
        rows.append([decision.id, decision.portfolio, result.as_of or NONE, number(result.multiplier), trade])
    print_table(["Decision", "Portfolio", "As of", "Mult.", "Trade"], rows)
    if page.next_cursor:
        print_message(f"For older ones, add --cursor {page.next_cursor}", "dim")


def _print_replay(replay: "ReplayResponse") -> None:
    rows = [
        ("Recorded", f"{replay.recorded_at:%Y-%m-%d %H:%M} UTC, by release {replay.recorded_by.software_version}"),
        ("Multiplier", number(replay.multiplier)),
        ("Exposure", number(replay.allocation.exposure if replay.allocation else None)),
    ]
    for label, today in (("Today, from the data", replay.from_data), ("Today, from the fit", replay.from_fit)):
        rows.append((label, today.error.detail if today.error else "agrees" if today.agrees else "differs"))
        rows += [(f"  {each.field}", f"{each.recorded} then, {each.recomputed} now") for each in today.differences]
    print_figures(rows)
