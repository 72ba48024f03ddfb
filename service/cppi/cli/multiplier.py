"""cppi multiplier"""

from typing import TYPE_CHECKING, Annotated

import typer

from cppi.cli import options
from cppi.cli.accounts import BookFlags
from cppi.cli.output import exit_on_error, number, percent, print_figures, print_message, print_table, show
from cppi.cli.typer_app import TyperApp
from cppi.errors import InvalidInput

if TYPE_CHECKING:
    from cppi.schemas.multiplier import MultiplierResponse
    from cppi.schemas.multiplier_book import MultiplierBookResponse

app = TyperApp()


@app.command("multiplier")
@options.grouped("book", BookFlags)
@options.grouped("portfolio", options.PortfolioFlags)
@options.grouped("source", options.SeriesFlags)
def multiplier_command(
    source: options.SeriesFlags,
    portfolio: options.PortfolioFlags,
    book: BookFlags,
    model: options.ModelOption = None,
    rebalance: options.Rebalance = None,
    alpha: options.AlphaOption = None,
    rate: options.RateOption = None,
    rule: options.RuleOption = None,
    max_multiplier: Annotated[float | None, typer.Option(help="A cap on the answer.")] = None,
    data_through: options.DataThrough = None,
    request: options.RequestFile = None,
    as_json: options.AsJson = False,
) -> None:
    """The multiplier for the next period, and with --value and --floor, or with --accounts, the trades."""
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
            data_through=data_through,
            **{"accounts" if book.accounts else "portfolio": portfolio.portfolio()},
        )
        fields = source.with_fail_on(fields)
        if not book.is_asked(fields):
            show(multiplier(parse(MultiplierRequest, fields)), as_json, _print)
            return
        # Only now, since a book needs SciPy's splines, which are slow to load.
        from cppi.operations.fund.book import multiplier_book
        from cppi.schemas.multiplier_book import MultiplierBookRequest, PortfolioAccounts

        if "portfolio" in fields or portfolio.portfolio_id:
            raise InvalidInput("conflicting_options", "A book has no `portfolio`: give its terms in `accounts`.")
        for_all, fail_on = fields.get("accounts", {}), fields.get("fail_on")
        fields["accounts"] = book.read(PortfolioAccounts, for_all, source.file, request, fail_on=fail_on)
        response = multiplier_book(parse(MultiplierBookRequest, fields))
        book.write(response.accounts)
        show(response, as_json, _print_book)
        if not (book.out or as_json):
            print_message("Add --out FILE to get each account's trade.", "dim")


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


def _print_book(response: "MultiplierBookResponse") -> None:
    _print(response)
    totals, stress = response.totals, response.stress
    amounts = {"Value": totals.value, "Exposure": totals.exposure, "Buys": totals.buys, "Sells": totals.sells}
    rows = [[label, number(amount)] for label, amount in amounts.items()]
    rows += [["Net trade", number(totals.net_trade, "+,.2f")], ["Below the floor", f"{totals.below_floor:,}"]]
    print_table([f"{len(response.accounts.trade):,} accounts", "In all"], rows)
    losses = zip(stress.loss, stress.accounts, stress.shortfall, strict=True)
    lines = ([percent(loss), f"{count:,}", number(shortfall)] for loss, count, shortfall in losses)
    print_table(["Loss", "Under the floor", "Shortfall"], lines)
