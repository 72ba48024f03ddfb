"""What a price needs of an interest rate. Rates are annual, and compound continuously."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np

from cppi.quant.base import Floats, Notice, Spec
from cppi.quant.random.draws import Draws
from cppi.quant.strategies.schedule import worth_of_later


@dataclass(frozen=True)
class RatePaths:
    """Rows are dates or steps. Known rates have one column."""

    cash: Floats
    """The cash account, from 1."""
    bond: Floats
    """The zero-coupon bond due at the end, scaled to start at 1."""
    interest: Floats
    """The simple interest that each step promises as it starts."""
    states: Floats | None = None
    """On each date. Only the model itself reads them."""


def dates_of(years: Floats) -> Floats:
    return np.concatenate(([0.0], np.cumsum(years)))


class RateModel(Spec):
    @abstractmethod
    def log_discounts(self, times: Floats) -> Floats:
        """ln P(0, t)."""

    @abstractmethod
    def shifted(self, addition: float) -> Self:
        """With this added to all rates."""

    @property
    def is_random(self) -> bool:
        return False

    @property
    def asset_correlation(self) -> float:
        """Between the shocks of the rate and of the risky asset."""
        return 0.0

    def without_randomness(self) -> Self:
        return self

    def known_paths(self, years: Floats) -> RatePaths:
        """As if today's forward rates came true."""
        logs = -self.log_discounts(dates_of(years))[:, None]
        cash = np.exp(logs)
        return RatePaths(cash, cash, np.expm1(np.diff(logs, axis=0)))

    def simulate(self, years: Floats, draws: Draws) -> RatePaths:
        return self.known_paths(years)

    def worth_of_later(self, years: Floats, amounts: Floats, paths: RatePaths) -> Floats:
        """On each date and path, the worth of the amounts of later dates."""
        return worth_of_later(amounts, self.log_discounts(dates_of(years)))[:, None]

    def notices(self, horizon: float) -> list[Notice]:
        return []
