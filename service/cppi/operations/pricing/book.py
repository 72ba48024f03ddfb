"""The value of the maturity guarantee on every account of a book."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from cppi.errors import InvalidInput
from cppi.operations.pricing.budget import budget_of
from cppi.operations.pricing.contracts import request_notices, term_sheet
from cppi.operations.pricing.implied import explicit_request
from cppi.operations.pricing.markets import ResolvedMarket, resolve_market
from cppi.quant.base import Flags, Floats, Notice, distinct
from cppi.quant.contracts.book import Book
from cppi.quant.contracts.guarantees import Maturity
from cppi.quant.contracts.state import State
from cppi.quant.contracts.term_sheet import TermSheet
from cppi.quant.engines.book.figures import BookResult, Question
from cppi.quant.engines.book.valuation import BookValuation
from cppi.quant.work import Work
from cppi.runtime.context import Context, default_context
from cppi.runtime.fail_on import accepted, check_warnings
from cppi.schemas.guarantee import Greeks, ScenarioValue, Sensitivity
from cppi.schemas.guarantee_book import (
    AccountGreeks,
    AccountValues,
    BookValue,
    GuaranteeAccounts,
    GuaranteeBookRequest,
    GuaranteeBookResponse,
    Sensitivities,
)

_SMALLER = "ask for fewer accounts, round their `years` to months, or drop the terms that need simulation"


def guarantee_book(request: GuaranteeBookRequest, context: Context | None = None) -> GuaranteeBookResponse:
    """What `guarantee` gives for each account alone, and the total, in the accounts' currency."""
    context = context or default_context()
    return plan_guarantee_book(request, context).complete(context.progress)


def plan_guarantee_book(request: GuaranteeBookRequest, context: Context) -> Work[GuaranteeBookResponse]:
    accounts = request.accounts
    values, guarantees, years = map(accounts.array, ("value", "guarantee", "years"))
    notices, longest = _unit_notices(accounts, values, guarantees), float(years.max())
    request.strategy.check_schedule(longest, ["strategy"])
    explicit, about_surface = explicit_request(request, longest, context)
    resolved = resolve_market(explicit.market, explicit.rebalances_per_year, context)
    notices += about_surface + request_notices(explicit, resolved, longest)
    check_warnings(notices, request.fail_on, context.settings)
    book = Book(
        values, guarantees, years, partial(_sheet, explicit, resolved), resolved.market, resolved.dividend_yield
    )
    question = Question(request.engine, request.greeks, tuple(request.scenarios))
    work = BookValuation(book, question, budget_of(context, smaller=_SMALLER), partial(_blamed, accounts))
    return work.then(lambda found: accepted(request, context, _respond(request, found, notices)))


def _sheet(
    request: GuaranteeBookRequest, resolved: ResolvedMarket, value: float, guarantee: float, years: float
) -> TermSheet:
    state = State.model_construct(value=value, guarantee=guarantee)
    # One schedule serves all: an account that ends sooner has only its earlier events.
    return replace(term_sheet(request, resolved, guarantee or value, years, Maturity(), state), is_open_ended=True)


def _some(accounts: GuaranteeAccounts, chosen: Flags) -> str:
    return f"In {np.count_nonzero(chosen):,} of {len(chosen):,} accounts, first in {accounts.first(chosen)}:"


def _unit_notices(accounts: GuaranteeAccounts, values: Floats, guarantees: Floats) -> list[Notice]:
    distances = np.abs(np.log10(np.where(guarantees > 0, guarantees, values) / values))
    accounts.refuse(distances >= 3, "guarantee", "suspect_unit", "it is an amount, in the currency of `value`")
    if not (doubtful := distances > math.log10(20)).any():
        return []
    message = f"{_some(accounts, doubtful)} `value` and `guarantee` differ twentyfold. Both are amounts, not shares."
    return [Notice(code="suspect_unit", message=message)]


def _blamed(accounts: GuaranteeAccounts, account: int, error: InvalidInput) -> InvalidInput:
    name = accounts.first(np.arange(accounts.size) == account)
    return InvalidInput(error.code, f"For {name}: {error.detail}", errors=error.errors)


def _respond(request: GuaranteeBookRequest, found: BookResult, notices: list[Notice]) -> GuaranteeBookResponse:
    accounts, figures = request.accounts, found.figures
    totals = {name: Sensitivity(value=rows[0].sum(), std_error=rows[1].sum()) for name, rows in figures.items()}
    lists = {
        name: Sensitivities.model_construct(value=figures[name][0].tolist(), std_error=figures[name][1].tolist())
        for name in figures.keys() & {"value", *Greeks.model_fields}
    }
    scenarios = [
        ScenarioValue(
            name=scenario.name or f"scenario {number + 1}",
            **dict(totals[f"scenario {number}"]),
            change=totals[f"change {number}"].value,
            change_std_error=totals[f"change {number}"].std_error,
        )
        for number, scenario in enumerate(request.scenarios)
    ]
    each_greeks = total_greeks = None
    if request.greeks:
        each_greeks = AccountGreeks.model_validate({name: lists.get(name) for name in Greeks.model_fields})
        total_greeks = Greeks.model_validate({name: totals.get(name) for name in Greeks.model_fields})
    for notice, some in found.remarks:
        about = _some(accounts, np.isin(np.arange(accounts.size), some))
        notices = [*notices, Notice(code=notice.code, message=f"{about} {notice.message}")]
    return GuaranteeBookResponse(
        accounts=AccountValues(id=accounts.ids, **dict(lists["value"]), greeks=each_greeks),
        total=BookValue(**dict(totals["value"]), greeks=total_greeks, scenarios=scenarios or None),
        methods=sorted(found.methods),
        seed=request.engine.seed,
        warnings=distinct(notices),
    )
