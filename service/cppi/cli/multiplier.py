"""cppi multiplier"""

from typing import TYPE_CHECKING, Annotated

import typer

from cppi.cli import options
from cppi.cli.output import exit_on_error, number, percent, print_figures, show
from cppi.cli.typer_app import TyperApp

if TYPE_CHECKING:
    from cppi.schemas.multiplier import MultiplierResponse

app = TyperApp()


@app.command("multiplier")
@options.grouped("portfolio", options.PortfolioFlags)
@options.grouped("source", options.SeriesFlags)
def multiplier_command(
    source: options.SeriesFlags,
    portfolio: options.PortfolioFlags,
    model: options.ModelOption = None,
    rebalance: options.Rebalance = None,
    alpha: options.AlphaOption = None,
    rate: options.RateOption = None,
    rule: options.RuleOption = None,
    max_multiplier: Annotated[float | None, typer.Option(help="A cap on the answer.")] = None,
    request: options.RequestFile = None,
    as_json: options.AsJson = False,
) -> None:
    """The multiplier for the next period, and with --value and --floor the trade."""
    from cppi.operations.fund.multiplier import multiplier
    from cppi.schemas.multiplier import MultiplierRequest
    from cppi.schemas.validation import parse

    with exit_on_error(as_json):
        fields = options.request_fields(
            request,
            series=source.series(),
            model=options.word_or_value(model),
            rebalance=rebalance,
            alpha=alpha,
            rate=rate,
            rule=options.object_with_type(rule),
            max_multiplier=max_multiplier,
            portfolio=portfolio.portfolio(),
        )
        show(multiplier(parse(MultiplierRequest, source.with_fail_on(fields))), as_json, _print)


def _print(response: "MultiplierResponse") -> None:
    rows = [("Multiplier", number(response.multiplier))]
    if response.interval:
        rows.append(("90% interval", " to ".join(map(number, response.interval))))
    rows += [
        (f"Loss quantile at {percent(response.period_alpha)}", percent(response.loss_quantile)),
        ("Expected shortfall", percent(response.expected_shortfall)),
        ("Volatility, next period", percent(response.volatility)),
        ("Model", f"{response.model.name}, on {response.observations} {response.rebalance or 'unnamed'} periods"),
    ]
    if response.as_of:
        rows.append(("As of", str(response.as_of)))
    if allocation := response.allocation:
        rows += [
            ("Cushion", number(allocation.cushion)),
            (
                "Exposure",
                number(allocation.exposure) + (f" (set by {allocation.binding})" if allocation.binding else ""),
            ),
            ("Trade", number(allocation.trade, "+,.2f")),
            ("Gap probability", percent(allocation.gap_probability)),
        ]
    if response.decision_id:
        rows.append(("Decision", response.decision_id))
    print_figures(rows)
