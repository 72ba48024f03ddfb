"""The law of the next period's loss in a contract's market."""

from dataclasses import dataclass

from cppi.quant.allocation.gap import PeriodLoss
from cppi.quant.contracts.contract import Contract
from cppi.quant.markets.base import Market


@dataclass(frozen=True)
class _MarketLoss:
    market: Market
    years: float
    mean_gross: float

    def exceedance(self, loss: float) -> float:
        return self._put(loss)[0]

    def mean_excess(self, loss: float) -> float:
        return self.mean_gross * self._put(loss)[1]

    def _put(self, loss: float) -> tuple[float, float]:
        return self.market.first_put(self.years, (1 - loss) / self.mean_gross)


def next_loss(contract: Contract) -> PeriodLoss:
    mean_gross = (1 + contract.known_rates.interest[0, 0]) * contract.drift_factors[0, 0]
    return _MarketLoss(contract.market, float(contract.years[0]), float(mean_gross))
