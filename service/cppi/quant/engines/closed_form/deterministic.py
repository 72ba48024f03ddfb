"""Contracts whose payment is known today. Sampling could only approach these limits, so every engine defers to them."""

import numpy as np

from cppi.quant.contracts.contract import Contract
from cppi.quant.engines.closed_form.formulas import Exact
from cppi.quant.strategies.step import ON_CUSHION, ON_VALUE, ONCE


def certain_payment(contract: Contract) -> Exact | None:
    if _cannot_pay(contract):
        return 0.0, 0.0
    known_rates = not contract.rates.is_random
    still = contract.market.is_riskless
    hedged = contract.strike is not None and not (contract.terms.ratchet or contract.floor_moves)
    idle = (known_rates or hedged) and _never_invests(contract)
    if not (idle or (still and known_rates and not contract.continuous)):
        return None
    amounts, events = contract.guarantee.pay(contract.flat_run, contract.start.peak)
    return float(amounts[0]), float(events[0])


def _never_invests(contract: Contract) -> bool:
    terms = contract.terms
    if contract.floor_moves or contract.rides or terms.cash_lock >= 0:
        # With nothing at risk there is only one path.
        reads_market = (
            contract.strategy.needs_forecasts or contract.strategy.replicates_option or contract.strategy.triggers
        )
        return not (contract.flat_run.exposures.any() or (reads_market and _has_cushion_later(contract)))
    if terms.min_exposure or (terms.band and contract.start.exposure):
        return False
    if terms.max_exposure == 0 or terms.max_multiplier == 0:
        return True
    if terms.rule not in (ON_VALUE, ONCE) and contract.cushion <= 0:
        return True
    fixed = not contract.strategy.needs_forecasts or contract.cushion <= 0
    return fixed and not contract.known_signals.any()


def _has_cushion_later(contract: Contract) -> bool:
    """On which a signal other than the flat path's might invest."""
    is_locked = contract.terms.cash_lock >= 0 and contract.cushion <= contract.terms.cash_lock * contract.start.value
    return bool((contract.flat_run.surpluses > 0).any()) and not (is_locked and not contract.floor_moves)


def _cannot_pay(contract: Contract) -> bool:
    """The asset can lose everything, but no more."""
    terms, guarantee = contract.terms, contract.guarantee
    if terms.cost or terms.band or terms.lag or contract.strategy.triggers or contract.floor_moves or contract.rides:
        return False
    fixed = np.inf if contract.strategy.needs_forecasts else float(contract.known_signals.max())
    unlevered = min(terms.max_exposure, max(fixed, terms.min_exposure)) <= 1 and not (terms.rule == ONCE and terms.fee)
    if guarantee.promises_nothing and (unlevered or terms.max_exposure <= 1):
        return True
    if contract.strike is None or terms.fee or terms.min_exposure or contract.cushion < 0:
        return False
    multiplier = min(terms.max_multiplier, fixed if terms.rule == ON_CUSHION else np.inf)
    if terms.rule == ONCE and fixed * contract.start.value <= contract.cushion:
        multiplier = 1.0
    smooth = not contract.market.jumps_per_year
    never_gaps = contract.continuous and smooth and multiplier * contract.shock > -1 and not terms.borrow_spread
    return contract.strike <= 0 and (multiplier <= 1 or (never_gaps and terms.rule == ON_CUSHION))
