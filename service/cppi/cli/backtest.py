"""cppi backtest"""

import csv
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cppi.cli import options
from cppi.cli.options import flag, given
from cppi.cli.output import NONE, exit_on_error, number, percent, print_figures, print_table, progress_bar, show
from cppi.cli.typer_app import TyperApp
from cppi.errors import InvalidInput

if TYPE_CHECKING:
    from cppi.quant.backtest.coverage import Coverage
    from cppi.quant.backtest.launches import Launches
    from cppi.quant.backtest.performance import Performance
    from cppi.schemas.backtest import BacktestRequest, BacktestResponse

app = TyperApp()

_TESTS = ("binomial", "kupiec", "independence", "conditional_coverage", "duration", "shortfall")
_STRATEGIES_PER_TABLE = 4


@dataclass(frozen=True)
class StrategyFlags(options.TermFlags):
    multiplier: Annotated[list[str] | None, flag("Strategies", "Adds a CPPI: a number or dynamic. Repeatable.")] = None
    strategy: Annotated[list[str] | None, flag("Strategies", "Adds a strategy, by type or as JSON. Repeatable.")] = None
    floor: Annotated[float | None, flag("Strategies", "A share of the initial value, growing with cash.")] = None
    protect: Annotated[float | None, flag("Strategies", "A share of the initial value, due at the end.")] = None
    cost: Annotated[float | None, flag("Strategies", "Per amount traded: 0.001 is 10 basis points.")] = None
    max_exposure: Annotated[str | None, flag("Strategies", "A share of value (1), or none.")] = None

    def strategies(self, from_file: Any) -> Any:
        """Those of the flags, or else of the request file, with the shared terms where they have none of their own."""
        listed = [{"type": "cppi", "multiplier": options.word_or_value(text)} for text in self.multiplier or ()]
        chosen = listed + [options.object_with_type(text) for text in self.strategy or ()] or from_file
        floor = given(floor=self.floor, protect=self.protect)
        terms = given(cost=self.cost) | options.exposure_cap(self.max_exposure) | self.terms()
        if not chosen and (floor or terms):
            raise InvalidInput("invalid_request", "The strategy options need --multiplier or --strategy.")
        if not isinstance(chosen, list) or not all(isinstance(own, dict) for own in chosen):
            return chosen
        return [terms | ({} if "floor" in own or "protect" in own else floor) | own for own in chosen]


@app.command("backtest")
@options.grouped("portfolios", StrategyFlags)
@options.grouped("source", options.SeriesFlags)
def backtest_command(
    source: options.SeriesFlags,
    portfolios: StrategyFlags,
    model: Annotated[str | None, typer.Option(help="A preset (calibrated by default), JSON, or none.")] = None,
    rebalance: options.Rebalance = None,
    alpha: options.AlphaOption = None,
    rate: Annotated[str | None, typer.Option(help="Annual, as a fraction, or a rate history as JSON.")] = None,
    rule: Annotated[str | None, typer.Option(help="quantile or expected-shortfall, or a rule as JSON.")] = None,
    min_history: Annotated[int | None, typer.Option(help="Periods before the first forecast; 260 by default.")] = None,
    window: Annotated[int | None, typer.Option(help="The most periods that a fit sees; all by default.")] = None,
    refit_every: Annotated[int | None, typer.Option(help="Periods between refits; 1 by default.")] = None,
    initial_value: Annotated[float | None, typer.Option(help="Of each strategy; 100 by default.")] = None,
    launch_periods: Annotated[int | None, typer.Option(help="Also launch each strategy for terms this long.")] = None,
    launch_every: Annotated[int | None, typer.Option(help="Periods between launches; 13 by default.")] = None,
    launches_csv: Annotated[Path | None, typer.Option(help="Write each launch's outcome to this file.")] = None,
    csv_path: Annotated[Path | None, typer.Option("--csv", help="Write the forecasts and paths to this file.")] = None,
    request: options.RequestFile = None,
    as_json: options.AsJson = False,
) -> None:
    """Check a model's forecasts out of sample, and compare strategies."""
    from cppi.operations.research.backtest import backtest
    from cppi.runtime.context import default_context
    from cppi.schemas.backtest import BacktestRequest
    from cppi.schemas.validation import parse

    with exit_on_error(as_json):
        options.check_destination("--csv", csv_path, source.file, request)
        options.check_destination("--launches-csv", launches_csv, source.file, request, csv_path)
        fields = options.request_fields(
            request,
            series=source.series(),
            model=options.word_or_value(model),
            rebalance=rebalance,
            alpha=alpha,
            rate=options.word_or_value(rate),
            rule=options.object_with_type(rule),
            min_history=min_history,
            window=window,
            refit_every=refit_every,
            initial_value=initial_value,
            launches=given(periods=launch_periods, every=launch_every) or None,
        )
        if launches_csv and not fields.get("launches"):
            raise InvalidInput("invalid_request", "--launches-csv needs --launch-periods.")
        if launch_every is not None and "periods" not in fields["launches"]:
            raise InvalidInput("invalid_request", "--launch-every needs --launch-periods.")
        fields = source.with_fail_on(fields)
        fields["strategies"] = portfolios.strategies(fields.get("strategies", []))
        if model is not None and model.lower() in ("none", "null"):
            fields["model"] = None
        parsed = parse(BacktestRequest, fields)
        with progress_bar("Backtesting") as progress:
            response = backtest(parsed, replace(default_context(), progress=progress))
        if csv_path is not None:
            _write_paths(parsed, response, csv_path)
        if launches_csv is not None:
            _write_launches(response, launches_csv)
        show(response, as_json, _print)


def _write_paths(request: "BacktestRequest", response: "BacktestResponse", path: Path) -> None:
    """One row for each date. A forecast stands beside the loss that followed, so the opening row has none."""
    columns: dict[str, list[Any]] = {}
    if response.forecasts:
        columns |= {field: [None, *entries] for field, entries in response.forecasts if field != "dates"}
    for terms, strategy in zip(request.strategies, response.strategies, strict=True):
        fields = ["value", "floor", "exposure", *(["guarantee", "cash_flow"] if terms.has_events else [])]
        columns |= {_header(field, strategy): getattr(strategy.path, field) for field in fields}
    dates = _dates(response)
    labels = dates or range(response.first_period, response.first_period + response.periods + 1)
    rows = list(zip_longest(labels, *columns.values()))
    _write_csv(path, ["date" if dates else "period", *columns], rows if response.strategies else rows[1:])


def _write_launches(response: "BacktestResponse", path: Path) -> None:
    columns: dict[str, Any] = {}
    for strategy in response.strategies:
        launches = strategy.launches
        assert launches is not None
        dated = {"start": launches.start_dates, "end": launches.end_dates}
        columns |= dated if launches.start_dates else {"launch": range(launches.count)}
        columns |= {
            _header(field, strategy): getattr(launches, field) for field in ("final_value", "breached", "cash_locked")
        }
    _write_csv(path, list(columns), zip(*columns.values(), strict=True))


def _header(field: str, strategy: "Performance") -> str:
    """It never starts with the name, and has no semicolon at which a spreadsheet could start a new cell."""
    name = strategy.name.replace(";", "\N{FULLWIDTH SEMICOLON}")
    return f"{field} ({name})"


def _write_csv(path: Path, headers: list[str], rows: Iterable[Sequence[Any]]) -> None:
    # Excel reads UTF-8 only after a byte-order mark, which other readers would take for part of the first header.
    encoding = "utf-8" if "".join(headers).isascii() else "utf-8-sig"
    try:
        with path.open("w", newline="", encoding=encoding) as file:
            writer = csv.writer(file)
            writer.writerow(headers)
            writer.writerows(rows)
    except OSError as error:
        raise InvalidInput("unwritable_file", f"{str(path)!r} cannot be written: {error.strerror}.") from None


def _dates(response: "BacktestResponse") -> list[Any] | None:
    """The opening date, which only a path tells, and then the end of each period."""
    if response.strategies:
        return response.strategies[0].path.dates
    return [None, *response.forecasts.dates] if response.forecasts and response.forecasts.dates else None


def _print(response: "BacktestResponse") -> None:
    dates = _dates(response)
    span = f", ending {dates[1]} to {dates[-1]}" if dates else ""
    rows = [("Periods", f"{response.periods} {response.rebalance or 'unnamed'}{span}")]
    if found := response.coverage:
        rows += [
            ("Model", f"{response.model}, fitted {response.refits - len(response.failed_refits)} times"),
            (f"Breaches at {percent(found.alpha)}", f"{found.breaches}, against {found.expected:.4g} promised"),
            ("Traffic light", found.traffic_light),
            ("Quantile loss", number(found.quantile_loss)),
        ]
    print_figures(rows)
    if response.coverage:
        _print_tests(response.coverage)
    for first in range(0, len(response.strategies), _STRATEGIES_PER_TABLE):
        shown = response.strategies[first : first + _STRATEGIES_PER_TABLE]
        columns = [_figures(strategy) | _payments(strategy, shown) for strategy in shown]
        lines = ([label, *(column[label] for column in columns)] for label in columns[0])
        print_table(["Strategy", *(strategy.name for strategy in shown)], lines)
    if launched := [(strategy.name, strategy.launches) for strategy in response.strategies if strategy.launches]:
        headers = [f"{launched[0][1].count} launches", "Mean", "Median", "Worst", "Breached", "Locked"]
        print_table(headers, ([name, *_launch_figures(launches)] for name, launches in launched))


def _print_tests(found: "Coverage") -> None:
    verdicts = {name.replace("_", " ").capitalize(): getattr(found, name) for name in _TESTS}
    rows = ([name, number(test.statistic), number(test.p_value, ".3g")] for name, test in verdicts.items())
    print_table(["Test", "Statistic", "p-value"], rows)


def _figures(strategy: "Performance") -> dict[str, str]:
    breach = str(strategy.first_breach or "yes") if strategy.breached else "no"
    return {
        "Final value": number(strategy.final_value),
        "Annual return": number(strategy.annual_return, ".2%"),
        "Volatility": number(strategy.volatility, ".2%"),
        "Max drawdown": number(strategy.max_drawdown, ".2%"),
        "Upside capture": number(strategy.upside_capture, ".1%"),
        "Downside capture": number(strategy.downside_capture, ".1%"),
        "Turnover": number(strategy.turnover),
        "Costs": number(strategy.costs),
        "Floor breached": breach if strategy.breached or any(strategy.path.floor) else NONE,
        "Cash-locked": "yes" if strategy.cash_locked else "no",
    }


def _payments(strategy: "Performance", shown: list["Performance"]) -> dict[str, str]:
    """The rows that some strategy in the table needs."""
    rows = {"Guarantee fees": number(strategy.guarantee_fees)} if any(each.guarantee_fees for each in shown) else {}
    if any(each.paid_in is not None for each in shown):
        rows |= {"Paid in": number(strategy.paid_in), "Paid out": number(strategy.paid_out)}
        rows["Money-weighted return"] = number(strategy.money_weighted_return, ".2%")
    return rows


def _launch_figures(launches: "Launches") -> list[str]:
    summary = launches.summary
    values = map(number, (summary.mean, summary.median, min(launches.final_value)))
    return [*values, number(summary.breach_share, ".1%"), number(summary.cash_lock_share, ".1%")]
