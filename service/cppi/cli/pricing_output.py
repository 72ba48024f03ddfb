"""How prices and their errors are shown."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

from cppi.cli.output import NONE, number, percent, print_figures, print_table, progress_bar

if TYPE_CHECKING:
    from cppi.runtime.context import Context
    from cppi.schemas.gap_risk import GapRiskResponse
    from cppi.schemas.guarantee import Greeks, GuaranteeResponse, ScenarioValue
    from cppi.schemas.guarantee_book import GuaranteeBookResponse

Request = TypeVar("Request")


def with_progress_bar(label: str, operation: Callable[[Request, "Context"], Any], request: Request) -> Any:
    from cppi.runtime.context import default_context

    with progress_bar(label) as progress:
        return operation(request, replace(default_context(), progress=progress))


def _amount(value: float | None) -> str:
    return number(value, ",.2f" if value and abs(value) >= 1e4 else ".6g")


def _error(std_error: float) -> str:
    return number(std_error, ",.0f" if std_error >= 100 else ".2g")


def _method(method: str, paths: int | None) -> str:
    return method + (f", {paths:,} paths" if paths else "")


def print_gap_risk(response: "GapRiskResponse") -> None:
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


def print_guarantee(response: "GuaranteeResponse") -> None:
    figures = []
    if (solved := response.solved) and solved.name == "guarantee_fee":
        figures.append(("Fair fee, a year", f"{percent(solved.value)} ± {_error(100 * solved.std_error)}%"))
    elif solved:
        figures.append(("Highest multiplier", f"{number(solved.value)} ± {_error(solved.std_error)}"))
    figures += [
        ("Value", f"{_amount(response.value)} ± {_error(response.std_error)}"),
        ("95% interval", " to ".join(map(_amount, response.confidence_interval))),
        ("Annual cost", percent(response.annual_cost)),
        ("Chance that it pays", percent(response.shortfall_probability)),
    ]
    if response.fee_value:
        figures.append(("Value of the fee", f"{_amount(response.fee_value)} ± {_error(response.fee_std_error)}"))
    print_figures([*figures, ("Method", _method(response.method, response.paths))])
    _print_sensitivities(response.greeks, response.scenarios)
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


def print_guarantee_book(response: "GuaranteeBookResponse") -> None:
    total = response.total
    print_figures(
        [
            ("Accounts", f"{len(response.accounts.value):,}"),
            ("Value in all", f"{_amount(total.value)} ± {_error(total.std_error)}"),
            ("Method", ", ".join(response.methods)),
        ]
    )
    _print_sensitivities(total.greeks, total.scenarios)


def _print_sensitivities(greeks: "Greeks | None", scenarios: "list[ScenarioValue] | None") -> None:
    if greeks:
        rows: list[tuple[str, ...]] = [
            (name, *((_amount(greek.value), _error(greek.std_error)) if greek else (NONE, NONE)))
            for name, greek in greeks
        ]
        print_table(["Greek", "Value", "Std error"], rows)
    if scenarios:
        rows = [(each.name, _amount(each.value), _error(each.std_error), _amount(each.change)) for each in scenarios]
        print_table(["Scenario", "Value", "Std error", "Change"], rows)
