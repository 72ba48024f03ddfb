"""cppi gap-risk and cppi guarantee"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from cppi.cli import options
from cppi.cli.options import flag, given, object_with_type, word_or_value
from cppi.cli.output import NONE, exit_on_error, number, percent, print_figures, print_table, progress_bar, show
from cppi.cli.surfaces import AsOf, Spot, SurfaceFlags, surface_field
from cppi.cli.typer_app import TyperApp
from cppi.errors import InvalidInput

if TYPE_CHECKING:
    from cppi.runtime.context import Context
    from cppi.schemas.gap_risk import GapRiskResponse
    from cppi.schemas.guarantee import GuaranteeResponse

Request = TypeVar("Request")
app = TyperApp()

MultiplierOption = Annotated[str | None, typer.Option(help="A number, or dynamic.")]
ModelOption = Annotated[
    str | None,
    typer.Option(
        help="For a series a preset (calibrated) or JSON; for a surface bates (default), heston, merton, kou."
    ),
]
PerYear = Annotated[str | None, typer.Option(help="52 by default.")]


@dataclass(frozen=True)
class EngineFlags:
    method: Annotated[str | None, flag("Engine", "auto, closed-form, grid or monte-carlo.")] = None
    tolerance: Annotated[float | None, flag("Engine", "The relative standard error to reach (0.005).")] = None
    paths: Annotated[int | None, flag("Engine", "Simulate this many paths instead.")] = None
    seed: Annotated[int | None, flag("Engine", "0 by default.")] = None

    def engine(self, **more: Any) -> dict[str, Any] | None:
        return given(**vars(self), **more) or None


@dataclass(frozen=True)
class MarketFlags:
    market: Annotated[str | None, flag("Market", "A market's type, or the market as JSON.")] = None
    volatility: Annotated[float | None, flag("Market", "Annual, as a fraction. Alone, it means gbm.")] = None

    dividend_yield: Annotated[float | None, flag("Market", "Annual income that the fund does not receive.")] = None
    long_run_volatility: Annotated[float | None, flag("Market", "Of heston and bates.")] = None
    mean_reversion: Annotated[float | None, flag("Market", "Of heston and bates.")] = None
    vol_of_vol: Annotated[float | None, flag("Market", "Of heston and bates.")] = None
    correlation: Annotated[float | None, flag("Market", "Of heston and bates.")] = None
    intensity: Annotated[float | None, flag("Market", "Jumps a year, in merton, kou and bates.")] = None
    jump_mean: Annotated[float | None, flag("Market", "Of the log jump, in merton and bates.")] = None
    jump_volatility: Annotated[float | None, flag("Market", "Of the log jump, in merton and bates.")] = None

    def fields(self, **more: Any) -> Any:
        return _with_flags(self.market, given(**{**vars(self), "market": None, **more}))


@dataclass(frozen=True)
class ImpliedFlags:
    surface: Annotated[
        str | None, flag("Surface", "An option chain, or a stored id. The market is calibrated to it: see --model.")
    ] = None
    as_of: AsOf = None
    spot: Spot = None
    surface_rate: Annotated[str | None, flag("Surface", "Replaces parity's discounting in the calibration.")] = None
    surface_dividend_yield: Annotated[
        float | None, flag("Surface", "For a file without call-put pairs, which otherwise takes --dividend-yield.")
    ] = None

    def split(self, source: options.SeriesFlags, **fallbacks: Any) -> tuple[options.SeriesFlags, Any]:
        """What is left of the flags for a series, and the surface. With a surface, those for files are its own."""
        own = given(
            as_of=self.as_of, spot=self.spot, rate=self.surface_rate, dividend_yield=self.surface_dividend_yield
        )
        if self.surface is None:
            return source, surface_field(None, own)
        if source.file is not None:
            raise InvalidInput("invalid_request", "Give a FILE of prices or a `--surface`, not both.")
        shared = given(**{name: value for name, value in vars(source).items() if hasattr(SurfaceFlags, name)})
        taken: dict[str, Any] = dict.fromkeys(shared)
        return replace(source, **taken), surface_field(self.surface, own | shared, given(**fallbacks))


def _with_flags(text: str | None, flags: dict[str, Any]) -> Any:
    """An object given as JSON or by its type, with single flags on top."""
    value = object_with_type(text)
    return (value or {}) | flags or None if value is None or isinstance(value, dict) else value


def _default_types(fields: dict[str, Any], **types: str) -> dict[str, Any]:
    return fields | {
        name: {"type": kind} | fields[name] for name, kind in types.items() if type(fields.get(name)) is dict
    }


def _with_progress_bar(label: str, operation: Callable[[Request, "Context"], Any], request: Request) -> Any:
    from cppi.runtime.context import default_context

    with progress_bar(label) as progress:
        return operation(request, replace(default_context(), progress=progress))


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
            rule=object_with_type(rule),
        )
        fields = source.with_fail_on(fields)
        asked = parse(GapRiskRequest, _default_types(fields, market="gbm"))
        show(_with_progress_bar("Simulating", gap_risk, asked), as_json, _print_gap_risk)


@app.command("guarantee")
@options.grouped("engine", EngineFlags)
@options.grouped("implied", ImpliedFlags)
@options.grouped("market_flags", MarketFlags)
@options.grouped("source", options.SeriesFlags)
def guarantee_command(
    source: options.SeriesFlags,
    market_flags: MarketFlags,
    implied: ImpliedFlags,
    engine: EngineFlags,
    years: Annotated[float | None, typer.Option(help="To maturity.")] = None,
    notional: Annotated[float | None, typer.Option(help="1 by default.")] = None,
    strategy: Annotated[str | None, typer.Option(help="A type (cppi by default), or a strategy as JSON.")] = None,
    multiplier: MultiplierOption = None,
    guarantee: Annotated[str | None, typer.Option(help="A type (maturity by default), or a guarantee as JSON.")] = None,
    level: Annotated[float | None, typer.Option(help="The guarantee's level: 0.9 is 90%.")] = None,
    rebalances_per_year: PerYear = None,
    rate: Annotated[str | None, typer.Option(help="Annual, as a fraction, or a rate model as JSON.")] = None,
    model: ModelOption = None,
    rebalance: options.Rebalance = None,
    alpha: options.AlphaOption = None,
    rule: options.RuleOption = None,
    state: Annotated[str | None, typer.Option(help="A running deal's value, or its state as JSON.")] = None,
    greeks: Annotated[bool, typer.Option("--greeks", help="Add delta, gamma, vega and rho.")] = False,
    greek_tolerance: Annotated[
        float | None, flag("Engine", "The relative standard error to reach in each Greek.")
    ] = None,
    model_risk: Annotated[
        bool, typer.Option("--model-risk", help="With --surface, add the value under each of four models.")
    ] = False,
    scenario: Annotated[list[str] | None, typer.Option(help="A shock, or a scenario as JSON. Repeatable.")] = None,
    request: options.RequestFile = None,
    as_json: options.AsJson = False,
) -> None:
    """What a guarantee is worth. With a FILE, in the market fitted to it; with --surface, at option prices."""
    from cppi.operations.pricing.guarantee import guarantee as value_guarantee
    from cppi.schemas.guarantee import GuaranteeRequest
    from cppi.schemas.validation import parse

    with exit_on_error(as_json):
        source, surface = implied.split(source, rate=word_or_value(rate), dividend_yield=market_flags.dividend_yield)
        series = source.series()
        kind = "implied" if surface else "fitted" if series else None
        data = {"series": series, "surface": surface, "model": word_or_value(model), "rebalance": rebalance}
        fields = options.request_fields(
            request,
            market=market_flags.fields(type=kind, **data),
            engine=engine.engine(greek_tolerance=greek_tolerance),
            years=years,
            notional=notional,
            strategy=_with_flags(strategy, given(multiplier=word_or_value(multiplier))),
            guarantee=_with_flags(guarantee, given(level=level)),
            rebalances_per_year=word_or_value(rebalances_per_year),
            rate=word_or_value(rate),
            alpha=alpha,
            rule=object_with_type(rule),
            state=_number_as("value", state),
            greeks=greeks or None,
            model_risk=model_risk or None,
            scenarios=[_number_as("shock", text) for text in scenario or []] or None,
        )
        fields = source.with_fail_on(fields)
        asked = parse(GuaranteeRequest, _default_types(fields, market="gbm", strategy="cppi", guarantee="maturity"))
        show(_with_progress_bar("Pricing", value_guarantee, asked), as_json, _print_guarantee)


def _number_as(field: str, text: str | None) -> Any:
    value = word_or_value(text)
    return {field: value} if isinstance(value, float) else value


def _amount(value: float | None) -> str:
    return number(value, ",.2f" if value and abs(value) >= 1e4 else ".6g")


def _error(std_error: float) -> str:
    return number(std_error, ",.0f" if std_error >= 100 else ".2g")


def _method(method: str, paths: int | None) -> str:
    return method + (f", {paths:,} paths" if paths else "")


def _print_gap_risk(response: "GapRiskResponse") -> None:
    rows = [
        ("Gap probability, next period", percent(response.gap_probability)),
        ("Breach loss", percent(response.breach_loss)),
        ("Shortfall, given a breach", _amount(response.expected_shortfall)),
        ("Cushion", _amount(response.cushion)),
        ("Exposure", _amount(response.exposure)),
    ]
    if horizon := response.horizon:
        rows += [
            ("Gap probability, horizon", f"{percent(horizon.probability)} ± {_error(100 * horizon.std_error)}%"),
            ("Shortfall at its end", _amount(horizon.expected_shortfall)),
            ("Method", _method(horizon.method, horizon.paths)),
        ]
    if outcomes := horizon and horizon.outcomes:
        rows += [("Mean final value", _amount(outcomes.mean)), ("Cash lock", percent(outcomes.cash_lock_probability))]
    print_figures(rows)
    if outcomes:
        pairs = zip(map(percent, outcomes.probabilities), map(_amount, outcomes.quantiles), strict=True)
        print_table(["Probability", "Final value below"], pairs)


def _print_guarantee(response: "GuaranteeResponse") -> None:
    print_figures(
        [
            ("Value", f"{_amount(response.value)} ± {_error(response.std_error)}"),
            ("95% interval", " to ".join(map(_amount, response.confidence_interval))),
            ("Annual cost", percent(response.annual_cost)),
            ("Chance that it pays", percent(response.shortfall_probability)),
            ("Method", _method(response.method, response.paths)),
        ]
    )
    if response.greeks:
        rows: list[tuple[str, ...]] = [
            (name, *((_amount(greek.value), _error(greek.std_error)) if greek else (NONE, NONE)))
            for name, greek in response.greeks
        ]
        print_table(["Greek", "Value", "Std error"], rows)
    if response.scenarios:
        rows = [
            (each.name, _amount(each.value), _error(each.std_error), _amount(each.change))
            for each in response.scenarios
        ]
        print_table(["Scenario", "Value", "Std error", "Change"], rows)
    if response.model_risk:
        rows = [
            (
                each.model,
                percent(each.rmse),
                _amount(each.value),
                NONE if each.std_error is None else _error(each.std_error),
            )
            for each in response.model_risk
        ]
        print_table(["Model", "Error in volatility", "Value", "Std error"], rows)
