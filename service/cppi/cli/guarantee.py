"""cppi guarantee"""

from typing import Annotated, Any

import typer

from cppi.cli import options
from cppi.cli.accounts import BookFlags
from cppi.cli.options import flag, given, object_with_type, word_or_value
from cppi.cli.output import exit_on_error, print_message, show
from cppi.cli.pricing_flags import (
    EngineFlags,
    ImpliedFlags,
    MarketFlags,
    ModelOption,
    MultiplierOption,
    PerYear,
    default_types,
    with_flags,
)
from cppi.cli.pricing_output import print_guarantee, print_guarantee_book, with_progress_bar
from cppi.cli.typer_app import TyperApp
from cppi.errors import InvalidInput

app = TyperApp()


@app.command("guarantee")
@options.grouped("book", BookFlags)
@options.grouped("terms", options.TermFlags)
@options.grouped("engine", EngineFlags)
@options.grouped("implied", ImpliedFlags)
@options.grouped("market_flags", MarketFlags)
@options.grouped("source", options.SeriesFlags)
def guarantee_command(
    source: options.SeriesFlags,
    market_flags: MarketFlags,
    implied: ImpliedFlags,
    engine: EngineFlags,
    terms: options.TermFlags,
    book: BookFlags,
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
    exits: Annotated[
        str | None, flag("Term sheet", "The share of holders who leave each year, or a JSON list by year.")
    ] = None,
    solve: Annotated[
        str | None,
        flag("Term sheet", "guarantee_fee for the fair fee, or multiplier for the highest that it pays for."),
    ] = None,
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
    """What a guarantee is worth. With a FILE, in the market fitted to it; with --surface, at option prices.

    With --accounts, what those of a whole book are worth.
    """
    from cppi.operations.pricing.book import guarantee_book
    from cppi.operations.pricing.guarantee import guarantee as value_guarantee
    from cppi.schemas.guarantee import GuaranteeRequest
    from cppi.schemas.guarantee_book import GuaranteeAccounts, GuaranteeBookRequest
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
            strategy=with_flags(strategy, given(multiplier=word_or_value(multiplier)) | terms.terms()),
            guarantee=with_flags(guarantee, given(level=level)),
            rebalances_per_year=word_or_value(rebalances_per_year),
            rate=word_or_value(rate),
            alpha=alpha,
            rule=object_with_type(rule),
            state=_number_as("value", state),
            exits=word_or_value(exits),
            solve=solve and solve.replace("-", "_"),
            greeks=greeks or None,
            model_risk=model_risk or None,
            scenarios=[_number_as("shock", text) for text in scenario or []] or None,
        )
        fields = default_types(source.with_fail_on(fields), market="gbm", strategy="cppi")
        if not book.is_asked(fields):
            asked = parse(GuaranteeRequest, default_types(fields, guarantee="maturity"))
            show(with_progress_bar("Pricing", value_guarantee, asked), as_json, print_guarantee)
            return
        for_all = _for_all_accounts(fields)
        inputs = (source.file, implied.surface, request)
        fields["accounts"] = book.read(GuaranteeAccounts, for_all, *inputs, fail_on=fields.get("fail_on"))
        response = with_progress_bar("Pricing", guarantee_book, parse(GuaranteeBookRequest, fields))
        book.write(response.accounts)
        show(response, as_json, print_guarantee_book)
        if not (book.out or as_json):
            print_message("Add --out FILE to get each account's value.", "dim")


def _for_all_accounts(fields: dict[str, Any]) -> Any:
    """Takes `years` out of the request: in a book it is that of every account."""
    if single := sorted(fields.keys() & {"notional", "guarantee", "state", "solve", "model_risk"}):
        raise InvalidInput(
            "conflicting_options",
            f"`{single[0]}` is for a single deal. A book has each account's `value`, `guarantee` and `years`.",
        )
    accounts = fields.get("accounts", {})
    return accounts | given(years=fields.pop("years", None)) if isinstance(accounts, dict) else accounts


def _number_as(field: str, text: str | None) -> Any:
    value = word_or_value(text)
    return {field: value} if isinstance(value, float) else value
