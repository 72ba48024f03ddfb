"""Formulas. Each gives the guarantee's value and the chance that it pays."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import exprel

from cppi.quant.base import Floats
from cppi.quant.contracts.contract import Contract
from cppi.quant.contracts.guarantees import ROUNDING
from cppi.quant.engines.base import Uncovered
from cppi.quant.engines.conditions import check_one_state, check_plain_floor, independent_returns
from cppi.quant.markets.base import IndependentReturns
from cppi.quant.markets.step_law import StepLaw
from cppi.quant.strategies.step import ON_CUSHION, ON_VALUE, ONCE

Exact = tuple[float, float]
Formula = Callable[[], Exact]
Put = Callable[[float], tuple[float, float]]
"""From a strike to P(X < strike) and E[(strike − X)⁺]."""
# Continuous rebalancing among jumps is the limit of the discrete formula, reached to ten digits with this many dates.
_MANY_DATES = 2.0**40


def formula_for(contract: Contract) -> Formula:
    """Raises `Uncovered` if there is none."""
    terms = contract.terms
    if contract.market.european_put is None:
        raise Uncovered(contract.market.description)
    check_one_state(contract)
    check_plain_floor(contract)
    if contract.rides and not _is_fully_invested(contract):
        raise Uncovered("a `next_rebalance`")
    if terms.rule == ON_CUSHION:
        return _cppi(contract)
    if terms.rule not in (ON_VALUE, ONCE) or contract.guarantee.watches_floor:
        raise Uncovered("this strategy")
    if terms.max_multiplier < math.inf:
        raise Uncovered("the strategy's `max_multiplier`")
    weight = contract.opening_exposure / contract.start.value
    if weight == 1 and (terms.rule == ON_VALUE or not terms.fee or terms.max_exposure == 1):
        return _constant_weight(contract, 1.0)
    if terms.rule == ONCE:
        if terms.fee or terms.min_exposure or weight > 1 or terms.max_exposure < 1:
            raise Uncovered("a `buy-and-hold` that borrows, pays a fee or can meet a limit")
        return _held(contract, weight * contract.start.value)
    if not contract.continuous or contract.market.jumps_per_year:
        raise Uncovered("a `constant-mix`, unless it is rebalanced continuously in a market without jumps")
    return _constant_weight(contract, weight)


def _is_fully_invested(contract: Contract) -> bool:
    """Now and ever after, so that it never trades."""
    terms = contract.terms
    by_rule = terms.rule in (ON_VALUE, ONCE) and contract.known_signals[-1] == 1 and terms.max_exposure >= 1
    return by_rule and contract.start.exposure == contract.start.value and terms.min_exposure <= 1


def _put_under(law: StepLaw) -> Put:
    def put(strike: float) -> Exact:
        chance, price = law.put(np.array([strike]))
        return float(chance[0]), float(price[0])

    return put


def _put_at_end(contract: Contract) -> Put:
    assert contract.market.european_put is not None
    return partial(contract.market.european_put, contract.horizon)


def _put(put: Put, amount: float, strike: float) -> Exact:
    """E[(strike − amount X)⁺] and its chance."""
    if amount <= 0:
        return max(strike - amount, 0.0), float(strike > amount)
    ratio = strike / amount
    chance, price = put(1.0 if abs(ratio - 1) < ROUNDING else ratio)
    return amount * price, chance


def _any(chances: Floats, repeats: float = 1.0) -> float:
    """The chance of at least one of these independent events."""
    return 1.0 if chances.max() >= 1 else -math.expm1(repeats * float(np.log1p(-chances).sum()))


def _held(contract: Contract, exposure: float) -> Formula:
    """A European put on the holding."""
    if contract.guarantee.final_level is None or contract.strike is None:
        raise Uncovered("a partly invested holding, except under a `maturity` guarantee")
    forward = exposure * float(contract.drift_factors.prod())
    return partial(_put, _put_at_end(contract), forward, contract.strike - contract.cushion + exposure)


def _constant_weight(contract: Contract, weight: float) -> Formula:
    if weight * contract.shock <= -1:
        raise Uncovered("a shock that ruins the portfolio")
    if contract.market.independent_returns is None and weight == 1 and contract.strike is not None:
        kept = math.exp(-contract.terms.fee * contract.horizon) * float(contract.drift_factors.prod())
        return partial(_put, _put_at_end(contract), kept * contract.start.value, contract.terms.floor + contract.strike)
    return partial(_product_of_puts, contract, independent_returns(contract), weight)


def _product_of_puts(contract: Contract, market: IndependentReturns, weight: float) -> Exact:
    """Theorem 1 of Deng and Lun: the periods' returns are independent, so the expectation of the product factors."""
    terms, value, guarantee = contract.terms, contract.start.value, contract.guarantee
    years = contract.horizon / contract.parts
    variances = weight**2 * market.variances(contract.years).reshape(contract.parts, -1).sum(axis=1)
    charges = terms.fee + terms.borrow_spread * max(weight - 1, 0.0)
    means = np.full(contract.parts, math.exp(years * (weight * contract.drift - charges)))
    means[0] *= 1 + weight * contract.shock
    if (returns := guarantee.least_returns(contract.known_rates.cash)) is not None:
        least = returns[:, 0]
    else:
        least = np.array([(terms.floor + (contract.strike or 0.0)) / value])
    cases = list(zip(variances.tolist(), means.tolist(), least.tolist(), strict=True))
    solved = {case: _put(_put_under(market.law(case[0], years)), *case[1:]) for case in set(cases)}
    puts, chances = np.array([solved[case] for case in cases]).T
    return value * float(means.prod() * np.expm1(np.log1p(puts / means).sum())), _any(chances)


def _cppi(contract: Contract) -> Formula:
    terms, cushion = contract.terms, contract.cushion
    multipliers = np.minimum(contract.known_signals, terms.max_multiplier)[:, None]
    largest = float(multipliers.max())
    for name in ("fee", "min_exposure", *(["borrow_spread"] if largest > 1 else [])):
        if getattr(terms, name):
            raise Uncovered(f"the strategy's `{name}`")
    if largest > terms.max_exposure:
        raise Uncovered("a `max_exposure` that can bind (null removes it)")
    if contract.strike is None or cushion <= 0 or multipliers.min() <= 0:
        raise Uncovered("a CPPI under a `periodic` guarantee, or one without exposure")
    if (multipliers == 1).all() and contract.guarantee.final_level is not None:
        return _held(contract, cushion)
    market = independent_returns(contract)
    if contract.continuous and not contract.market.jumps_per_year:
        law = market.law(largest**2 * market.variances(contract.years).sum(), contract.horizon)
        forward = cushion * (1 + largest * contract.shock) * math.exp(largest * contract.drift * contract.horizon)
        return partial(_put, _put_under(law), forward, contract.strike)
    if contract.strike != 0:
        raise Uncovered("a guarantee that differs from the floor")
    if contract.continuous:
        return partial(_continuous_gap, contract, market, largest)
    return partial(_discrete_gap, contract, market, multipliers)


def _discrete_gap(contract: Contract, market: IndependentReturns, multipliers: Floats) -> Exact:
    """Balder, Brandl and Mahayni (2009): the cushion is multiplied by m (X − K) until that is first negative."""
    drift_factors, breach = contract.drift_factors, 1 - 1 / multipliers
    chances, puts = market.step_laws(contract.years).put(breach / drift_factors)
    lost = multipliers * drift_factors * puts
    kept = 1 + multipliers * (drift_factors - 1) + lost
    surviving = np.concatenate(([1.0], np.cumprod(kept[:-1, 0])))
    return contract.cushion * contract.payment_scale * float((surviving * lost[:, 0]).sum()), _any(chances)


def _continuous_gap(contract: Contract, market: IndependentReturns, multiplier: float) -> Exact:
    """Cont and Tankov (2009): only a jump can breach."""
    cushion, years = contract.cushion * (1 + multiplier * contract.shock), contract.horizon / _MANY_DATES
    if cushion <= 0:
        return -cushion, float(cushion < 0)
    chance, put = market.law(market.variances(np.array([years]))[0], years).put(np.array([1 - 1 / multiplier]))
    lost = _MANY_DATES * multiplier * float(put[0])
    return cushion * lost * float(exprel(lost + multiplier * contract.drift * contract.horizon)), _any(
        chance, _MANY_DATES
    )
