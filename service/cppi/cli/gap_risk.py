"""cppi gap-risk"""

from typing import Annotated

import typer

from cppi.cli import options
from cppi.cli.options import flag, object_with_type, word_or_value
from cppi.cli.output import exit_on_error, show
from cppi.cli.pricing_flags import (
    EngineFlags,
    ImpliedFlags,
    MarketFlags,
    ModelOption,
    MultiplierOption,
    PerYear,
    default_types,
)
from cppi.cli.pricing_output import print_gap_risk, with_progress_bar
from cppi.cli.typer_app import TyperApp

app = TyperApp()


@app.command("gap-risk")
@options.grouped("engine", EngineFlags)
@options.grouped("implied", ImpliedFlags)
@options.grouped("market_flags", MarketFlags)
@options.grouped("portfolio", options.PortfolioFlags)
@options.grouped("source", options.SeriesFlags)
def gap_risk_command(
    source: options.SeriesFlags,
    portfolio: options.PortfolioFlags,
    market_flags: MarketFlags,
    implied: ImpliedFlags,
    engine: EngineFlags,
    multiplier: MultiplierOption = None,
    max_multiplier: Annotated[float | None, typer.Option(help="A cap on a dynamic multiplier.")] = None,
    periods: Annotated[int | None, typer.Option(help="The horizon, in rebalancing periods.")] = None,
    outcomes: Annotated[bool, typer.Option("--outcomes", help="Add the law of the final value.")] = False,
    model: ModelOption = None,
    rebalance: options.Rebalance = None,
    rebalances_per_year: PerYear = None,
    drift: Annotated[float | None, flag("Market", "Annual. By default the rate.")] = None,
    rate: options.RateOption = None,
    alpha: options.AlphaOption = None,
    rule: options.RuleOption = None,
    data_through: options.DataThrough = None,
    request: options.RequestFile = None,
    as_json: options.AsJson = False,
) -> None:
    """The risk that a multiplier or a portfolio breaks the floor, on a series or in a market."""
    from cppi.operations.pricing.gap_risk import gap_risk
    from cppi.schemas.gap_risk import GapRiskRequest
    from cppi.schemas.validation import parse

    with exit_on_error(as_json):
        source, surface = implied.split(source, rate=rate, dividend_yield=market_flags.dividend_yield)
        calibrated = {"type": "implied", "surface": surface, "model": model} if surface else {}
        fields = options.request_fields(
            request,
            series=source.series(),
            market=market_flags.fields(drift=drift, **calibrated),
            portfolio=portfolio.portfolio(),
            engine=engine.engine(),
            multiplier=word_or_value(multiplier),
            max_multiplier=max_multiplier,
            periods=periods,
            outcomes=outcomes or None,
            model=None if surface else word_or_value(model),
            rebalance=rebalance,
            rebalances_per_year=word_or_value(rebalances_per_year),
            rate=rate,
            alpha=alpha,
            data_through=data_through,
            rule=object_with_type(rule),
        )
        fields = source.with_fail_on(fields)
        asked = parse(GapRiskRequest, default_types(fields, market="gbm"))
        show(with_progress_bar("Simulating", gap_risk, asked), as_json, print_gap_risk)
