"""The law of the next period's loss in a contract's market."""

from dataclasses import dataclass

import numpy as np

from cppi.quant.allocation.gap import PeriodLoss
from cppi.quant.contracts.contract import Contract
from cppi.quant.markets.diffusion import ParametricMarket
from cppi.quant.markets.fitted import FittedProcess


@dataclass(frozen=True)
class _MarketLoss:
    market: ParametricMarket | FittedProcess
    years: float
    mean_gross: float

    def exceedance(self, loss: float) -> float:
        return self._put(loss)[0]

    def mean_excess(self, loss: float) -> float:
        return self.mean_gross * self._put(loss)[1]

    def _put(self, loss: float) -> tuple[float, float]:
        strike, market = (1 - loss) / self.mean_gross, self.market
        if isinstance(market, FittedProcess):
            return market.first_put(strike)
        chances, prices = market.step_laws(np.array([self.years])).put(np.array([[strike]]))
        return float(chances[0, 0]), float(prices[0, 0])


def next_loss(contract: Contract) -> PeriodLoss:
    mean_gross = (1 + contract.known_rates.interest[0, 0]) * contract.boosts[0, 0]
    return _MarketLoss(contract.market, float(contract.years[0]), float(mean_gross))
