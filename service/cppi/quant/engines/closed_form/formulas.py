"""Formulas. Each gives the guarantee's value and the chance that it pays."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.contracts.contract import Contract
from cppi.quant.contracts.guarantees import ROUNDING
from cppi.quant.engines.base import Uncovered
from cppi.quant.engines.coverage import check_one_state, independent_returns
from cppi.quant.markets.base import IndependentReturns
from cppi.quant.markets.step_law import StepLaw
from cppi.quant.strategies.step import ON_CUSHION, ON_VALUE, ONCE

Exact = tuple[float, float]
Formula = Callable[[], Exact]
# Continuous rebalancing among jumps is the limit of the discrete formula, reached to ten digits with this many dates.
_MANY_DATES = 2.0**40


def formula_for(contract: Contract) -> Formula:
    """Raises `Uncovered` if there is none."""
    market, terms = independent_returns(contract), contract.terms
    check_one_state(contract)
    if terms.rule == ON_CUSHION:
        return _cppi(contract, market)
    if terms.rule not in (ON_VALUE, ONCE) or contract.guarantee.watches_floor:
        raise Uncovered("this strategy")
    if terms.max_multiplier < math.inf:
        raise Uncovered("the strategy's `max_multiplier`")
    weight = contract.opening_exposure / contract.start.value
    if weight == 1 and (terms.rule == ON_VALUE or not terms.fee or terms.max_exposure == 1):
        return _constant_weight(contract, market, 1.0)
    if terms.rule == ONCE:
        if terms.fee or terms.min_exposure or weight > 1 or terms.max_exposure < 1:
            raise Uncovered("a `buy-and-hold` that borrows, pays a fee or can meet a limit")
        return _held(contract, market, weight * contract.start.value)
    if not contract.continuous or contract.market.jumps_per_year:
        raise Uncovered("a `constant-mix`, unless it is rebalanced continuously in a market without jumps")
    return _constant_weight(contract, market, weight)


def _put(law: StepLaw, amount: float, strike: float) -> Exact:
    """E[(strike − amount X)⁺] and its chance."""
    if amount <= 0:
        return max(strike - amount, 0.0), float(strike > amount)
    ratio = strike / amount
    chance, price = law.put(np.array([1.0 if abs(ratio - 1) < ROUNDING else ratio]))
    return amount * float(price[0]), float(chance[0])


def _any(chances: Floats, repeats: float = 1.0) -> float:
    """The chance of at least one of these independent events."""
    return 1.0 if chances.max() >= 1 else -math.expm1(repeats * float(np.log1p(-chances).sum()))


def _held(contract: Contract, market: IndependentReturns, exposure: float) -> Formula:
    """A European put on the holding."""
    if contract.guarantee.final_level is None or contract.strike is None:
        raise Uncovered("a partly invested holding, except under a `maturity` guarantee")
    law = market.law(market.variances(contract.years).sum(), contract.horizon)
    return partial(
        _put, law, exposure * float(contract.drift_factors.prod()), contract.strike - contract.cushion + exposure
    )


def _constant_weight(contract: Contract, market: IndependentReturns, weight: float) -> Formula:
    if weight * contract.shock <= -1:
        raise Uncovered("a shock that ruins the portfolio")
    return partial(_product_of_puts, contract, market, weight)


def _product_of_puts(contract: Contract, market: IndependentReturns, weight: float) -> Exact:
    """Theorem 1 of Deng and Lun: the periods' returns are independent, so the expectation of the product factors."""
    terms, value, guarantee = contract.terms, contract.start.value, contract.guarantee
    years = contract.horizon / contract.parts
    variances = weight**2 * market.variances(contract.years).reshape(contract.parts, -1).sum(axis=1)
    means = np.full(contract.parts, math.exp(-years * (terms.fee + terms.borrow_spread * max(weight - 1, 0.0))))
    means[0] *= 1 + weight * contract.shock
    if (returns := guarantee.least_returns(contract.known_rates.cash)) is not None:
        least = returns[:, 0]
    else:
        least = np.array([(terms.floor + (contract.strike or 0.0)) / value])
    cases = list(zip(variances.tolist(), means.tolist(), least.tolist(), strict=True))
    solved = {case: _put(market.law(case[0], years), *case[1:]) for case in set(cases)}
    puts, chances = np.array([solved[case] for case in cases]).T
    return value * float(means.prod() * np.expm1(np.log1p(puts / means).sum())), _any(chances)


def _cppi(contract: Contract, market: IndependentReturns) -> Formula:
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
        return _held(contract, market, cushion)
    if contract.continuous and not contract.market.jumps_per_year:
        law = market.law(largest**2 * market.variances(contract.years).sum(), contract.horizon)
        return partial(_put, law, cushion * (1 + largest * contract.shock), contract.strike)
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
    return cushion * float(np.expm1(_MANY_DATES * multiplier * put[0])), _any(chance, _MANY_DATES)
