"""Today's trade for every account of a book: one fit, and one pass over arrays."""

import numpy as np

from cppi.operations.fund.multiplier import forecast_of, respond
from cppi.quant.allocation.book import allocations, gap_probabilities, stress, totals
from cppi.quant.allocation.decision import decide_today
from cppi.quant.allocation.multiplier import MultiplierEstimate, estimate_multiplier
from cppi.quant.allocation.portfolio import ONE_FLOOR, check_events, looks_like_share
from cppi.quant.allocation.standing import Columns, Standing, stand
from cppi.quant.allocation.trade import is_unprotected
from cppi.quant.base import Flags, Notice
from cppi.quant.work import Finished, Work
from cppi.runtime.context import Context, default_context
from cppi.runtime.data_through import check_data_through
from cppi.runtime.fail_on import accepted
from cppi.runtime.fitting import fit_periods
from cppi.runtime.series_sources import Sources
from cppi.schemas.multiplier_book import MultiplierBookRequest, MultiplierBookResponse, PortfolioAccounts

_NO_ONE_MULTIPLIER = Notice(
    code="undefined_figure", message="Under `valis` each account has its own multiplier: `exposure` over `cushion`."
)


def multiplier_book(request: MultiplierBookRequest, context: Context | None = None) -> MultiplierBookResponse:
    """What `multiplier` gives for each account alone, with totals and a stress test. Nothing is recorded."""
    context = context or default_context()
    accounts, rule, cap = request.accounts, request.rule, request.max_multiplier
    columns = _checked_columns(accounts)
    periods = Sources(context).periods(request.series, request.rebalance, request.week_ends)
    check_data_through(periods, request.data_through)
    interest, standing = (
        periods.interest(request.rate),
        stand(columns, accounts.shared_terms(), request.rate, periods.years),
    )
    fitted = fit_periods(periods, request.model, context)
    forecast = forecast_of(request, fitted)
    loss = rule.loss(forecast)
    decisions = decide_today(standing, rule.step_rule, rule.signal(loss, interest), cap)
    exposures = decisions.exposure
    unbounded = "nothing bounds the exposure. Lower `alpha`, or set this or `max_multiplier`"
    accounts.refuse(np.isinf(exposures), "max_exposure", "no_bound", unbounded)
    gaps = gap_probabilities(forecast.fit, standing.gap_cushion, exposures, interest)
    if rule.type == "valis":
        estimate = MultiplierEstimate(None, None, [*rule.notices(loss, interest), _NO_ONE_MULTIPLIER])
    else:
        estimate = estimate_multiplier(forecast, rule, None, interest=interest, max_multiplier=cap)
    notices = _notices(accounts, standing, is_unprotected(exposures, gaps, forecast.probability))
    response = MultiplierBookResponse(
        **dict(respond(request, fitted, forecast, estimate, None, notices)),
        accounts=allocations(accounts.ids, standing, decisions, gaps),
        totals=totals(standing, exposures),
        stress=stress(standing, exposures),
    )
    return accepted(request, context, response)


def plan_multiplier_book(request: MultiplierBookRequest, context: Context) -> Work[MultiplierBookResponse]:
    """Beyond its one fit a book takes a moment, so there is nothing to share among workers."""
    return Finished(multiplier_book(request, context))


def _checked_columns(accounts: PortfolioAccounts) -> Columns:
    """The checks that a portfolio makes across its fields."""
    columns = Columns._make(map(accounts.array, Columns._fields))
    has_floor, has_guarantee, has_end = (
        ~np.isnan(each) for each in (columns.floor, columns.guarantee, columns.years_left)
    )
    accounts.refuse(has_floor == has_guarantee, "floor", "invalid_request", ONE_FLOOR)
    accounts.refuse(has_guarantee != has_end, "years_left", "invalid_request", ONE_FLOOR)
    crossed = "it is above `max_exposure`. Both are shares of value: 0.2 is 20%"
    accounts.refuse(columns.min_exposure > columns.max_exposure, "min_exposure", "invalid_request", crossed)
    # One schedule serves all: an account that ends sooner has only its earlier events.
    if has_end.any():
        check_events(accounts.shared_terms(), float(np.nanmax(columns.years_left)), ["accounts"])
    if has_floor.any():
        check_events(accounts.shared_terms(), None, ["accounts"])
    return columns


def _notices(accounts: PortfolioAccounts, standing: Standing, unprotected: Flags) -> list[Notice]:
    def some(chosen: Flags) -> str:
        return f"In {np.count_nonzero(chosen):,} of {len(chosen):,} accounts, first in {accounts.first(chosen)},"

    notices = []
    if (bare := standing.cushion <= 0).any():
        notices.append(Notice(code="floor_breached", message=f"{some(bare)} the value is at or below the floor."))
    if (shares := looks_like_share(standing)).any():
        message = f"{some(shares)} the floor is at most 1. Floors are amounts here, not shares."
        notices.append(Notice(code="suspect_unit", message=message))
    if unprotected.any():
        message = f"{some(unprotected)} the exposure leaves a higher gap probability than was asked for."
        notices.append(Notice(code="floor_not_protected", message=message))
    return notices
