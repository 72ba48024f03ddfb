"""What the guarantor's running fee is worth today.

Fees are nearly linear in the fund's gains, whose mean is known. With those gains as a control variate (Glasserman 2004,
section 4.1) a few paths are enough, and where nothing bends the line the flat path alone is exact.
"""

from dataclasses import replace

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.contracts.contract import Contract
from cppi.quant.contracts.portfolio_paths import PortfolioPaths
from cppi.quant.engines.base import Budget
from cppi.quant.engines.monte_carlo.sampler import layout_for
from cppi.quant.engines.monte_carlo.simulation import across_scrambles
from cppi.quant.engines.result import Estimate, overflow
from cppi.quant.engines.settings import Engine
from cppi.quant.random.draws import SCRAMBLES, Draws
from cppi.quant.strategies.step import ON_VALUE, ONCE

_OWN_STAGE, _BLOCK_PATHS = 1001, 1024
# The fee may leave this share of the tolerance, and take this share of the work allowed.
_SHARE_OF_TOLERANCE, _SHARE_OF_WORK = 0.25, 0.1
_CONTINUOUS_DATES_A_YEAR = 1000


def fee_value(contract: Contract, options: Engine, budget: Budget) -> Estimate:
    """Positive, as a share of the notional. A fee counts for the holders who are in as its period starts."""
    if not contract.terms.guarantee_fee:
        return Estimate(0.0, 0.0)
    if contract.continuous:
        steps = min(int(_CONTINUOUS_DATES_A_YEAR * contract.horizon) + 1, 2000) * contract.parts
        contract = replace(contract, years=np.full(steps, contract.horizon / steps), continuous=False)
    if _is_linear(contract):
        run = contract.trade(contract.market.flat_paths(contract.steps), contract.known_rates, with_fees=True)
        return Estimate(float(_discounted(contract, run)[0]), 0.0)
    layout = layout_for(contract)
    layout = replace(layout, paths=min(layout.paths, _BLOCK_PATHS))
    seconds = 1e-9 * layout.paths * contract.steps * (contract.market.nanoseconds_per_step(contract.years) + 20)
    sums, blocks = np.zeros(SCRAMBLES), 0
    while True:
        for index in range(blocks, max(2 * blocks, 1)):
            budget.progress(0.0)
            sums += (
                _steadied(contract, Draws(layout, options.seed, _OWN_STAGE, index)).reshape(-1, SCRAMBLES).sum(axis=0)
            )
        blocks = max(2 * blocks, 1)
        if not np.isfinite(sums).all():
            raise overflow()
        found = across_scrambles(sums * SCRAMBLES / (blocks * layout.paths))
        is_enough = found.error <= _SHARE_OF_TOLERANCE * options.goal * found.value
        if is_enough or 2 * blocks * seconds > _SHARE_OF_WORK * min(budget.core_seconds, 100.0):
            return found


def _is_linear(contract: Contract) -> bool:
    """Whether the fund is a martingale but for its fees and contributions, and cannot fall below 0."""
    terms, schedule = contract.terms, contract.schedule
    weight = float(contract.known_signals.max()) if terms.rule in (ON_VALUE, ONCE) else np.inf
    unlevered = min(terms.max_exposure, max(weight, terms.min_exposure)) <= 1 and not contract.strategy.triggers
    unlevered &= not (terms.band or terms.lag) or terms.max_exposure <= 1
    unlevered &= not contract.rides or contract.start.exposure <= contract.start.value
    pays_out = schedule.coupons.any() or schedule.withdrawals.any()
    is_fair = contract.market.is_martingale and not (contract.drift or contract.shock or terms.cost or pays_out)
    return unlevered and is_fair


def _discounted(contract: Contract, run: PortfolioPaths) -> Floats:
    weights = contract.staying[:-1, None] * contract.terms.guarantee_fee / contract.terms.fee
    return (run.fees * (weights * run.safe[1:] / run.rates.cash[1:])).sum(axis=0)


def _steadied(contract: Contract, draws: Draws) -> Floats:
    """Each path's fees, less those that its gains explain."""
    terms, years = contract.terms, contract.years
    with np.errstate(over="ignore", invalid="ignore"):
        paths = contract.market.simulate(years, draws)
        run = contract.simulate(draws, paths, with_fees=True)
        if not contract.market.is_martingale:
            return _discounted(contract, run)
        kept = np.exp(-terms.fee * (np.cumsum(years) - years))
        taken = contract.staying[:-1] * kept * -np.expm1(-terms.fee * years) * terms.guarantee_fee / terms.fee
        to_come = (np.cumsum(taken[::-1])[::-1] / kept)[:, None] * contract.drift_factors
        held = run.exposures * (to_come * run.safe[:-1] / run.rates.cash[:-1])
        return _discounted(contract, run) - np.einsum("tp,tp->p", held, paths.growth - 1)
