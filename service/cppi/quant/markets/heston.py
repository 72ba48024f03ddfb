"""Heston's (1993) stochastic volatility."""

from functools import lru_cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr

from cppi.quant.base import Floats, Integers, Number
from cppi.quant.markets.base import EuropeanPut, LossForecast, Market, MarketSpec, Paths, StepPuts, worst_growth
from cppi.quant.markets.heston_chain import VarianceChain
from cppi.quant.markets.heston_law import HestonLaw
from cppi.quant.markets.heston_paths import VarianceLaw, simulate_heston
from cppi.quant.markets.merton import Merton
from cppi.quant.markets.sigma_table import look_up
from cppi.quant.markets.state_chain import STATE_NORMALS, StateChain
from cppi.quant.random.draws import Draws
from cppi.quant.units import Volatility

# In a substep the variance reverts by at most this share, and its volatility's product with the time is at most this.
# Halving the steps shows their error only if they are short already: with 16 times these limits, it can miss 3%.
_LARGEST_PULL, _LARGEST_NOISE = 0.25, 0.05
_FORECAST_NODES_PER_CELL = 8


class Heston(MarketSpec, Market):
    """The variance v follows dv = mean_reversion (long_run_volatility² − v) dt + vol_of_vol √v dW."""

    type: Literal["heston"] = "heston"
    volatility: Volatility
    """Annual, today."""
    long_run_volatility: Volatility
    mean_reversion: Annotated[Number, Field(ge=0, le=100)]
    """Annual."""
    vol_of_vol: Annotated[Number, Field(ge=0, le=20)]
    correlation: Annotated[Number, Field(ge=-1, le=1)]
    """Between the shocks of the asset and of its variance."""
    _refinement: int = PrivateAttr(0)
    _is_coarse: bool = PrivateAttr(False)

    @property
    def jumps(self) -> Merton | None:
        """Jumps on top, with no diffusion of their own."""
        return None

    @property
    def variance_law(self) -> VarianceLaw:
        fields = (self.long_run_volatility**2, self.mean_reversion, self.vol_of_vol, self.correlation)
        return VarianceLaw(*map(float, fields))

    @property
    def annual_volatility(self) -> float:
        return self.volatility

    @property
    def least_volatility(self) -> float:
        return min(self.volatility, self.long_run_volatility)

    @property
    def opening_state(self) -> float:
        return float(self.volatility) ** 2

    @property
    def description(self) -> str:
        return "stochastic volatility under these terms"

    @property
    def is_riskless(self) -> bool:
        return not (self.volatility or self.long_run_volatility * self.mean_reversion or self.jumps_per_year)

    @property
    def jumps_per_year(self) -> float:
        return self.jumps.jumps_per_year if self.jumps else 0.0

    @property
    def european_put(self) -> EuropeanPut:
        return lambda years, strike: self._law(years).put(strike)

    @property
    def state_chain(self) -> StateChain | None:
        return VarianceChain(self.variance_law, self.opening_state, self.jumps) if self.vol_of_vol else None

    def nanoseconds_per_step(self, years: Floats) -> float:
        return 20.0 + 12.0 * float(self._substeps(years).mean()) / (1 + self._is_coarse)

    def with_added_volatility(self, addition: float) -> Self:
        moved = {name: abs(getattr(self, name) + addition) for name in ("volatility", "long_run_volatility")}
        return self.model_copy(update=moved)

    def refined(self, refinement: int) -> Self:
        market = self.model_copy()
        market._refinement = refinement
        return market

    def coarsened(self) -> Self:
        market = self.model_copy()
        market._is_coarse = True
        return market

    def simulate(self, years: Floats, draws: Draws) -> Paths:
        logs, factors, variances = simulate_heston(
            self.variance_law,
            self.opening_state,
            years,
            self._substeps(years),
            1 + self._is_coarse,
            draws.scores,
            draws.side_normals(STATE_NORMALS),
            draws.generator("substeps"),
        )
        if self.jumps:
            self.jumps.add_jumps(logs, years, draws)
        factors *= np.exp(logs, out=logs)
        return Paths(factors, variances)

    def step_variances(self, years: Floats) -> Floats:
        law, times = self.variance_law, np.append(0.0, np.cumsum(years))
        integrated = law.long_run * times + (self.opening_state - law.long_run) * law.duration(times)
        return np.diff(integrated)[:, None] + (self.jumps.step_variances(years) if self.jumps else 0.0)

    def step_puts(self, years: Floats) -> StepPuts:
        """Of the model's exact law, which the scheme's steps approach."""

        def at(strikes: Floats, variances: Floats | None) -> tuple[Floats, Floats]:
            assert variances is not None
            chances, prices = np.empty_like(strikes), np.empty_like(strikes)
            for length in np.unique(years):
                rows = years == length
                chances[rows], prices[rows] = self._law(length).tabulated_put(strikes[rows], variances[rows])
            return chances, prices

        return StepPuts(at, 250.0 if self.jumps else 130.0)

    def first_put(self, years: float, strike: float) -> tuple[float, float]:
        return self._law(years).put(strike)

    def loss_forecast(self, years: Floats, drift: float, probability: float, mean_beyond: bool) -> LossForecast:
        laws = {length: self._law(length) for length in np.unique(years)}
        tables = {length: _worst_growths(law, probability, mean_beyond) for length, law in laws.items()}

        def forecast(variances: Floats | None, interest: Floats) -> Floats:
            assert variances is not None
            growth = np.empty_like(variances)
            for length, law in laws.items():
                places = law.axes.places(variances[years == length])
                growth[years == length] = look_up(tables[length], 0.0, 1 / _FORECAST_NODES_PER_CELL, places)
            return 1 - (1 + interest) * np.exp(drift * years)[:, None] * growth

        return forecast

    def _law(self, years: float) -> HestonLaw:
        return _shared_law(self.variance_law, self.opening_state, self.jumps, float(years), self._refinement)

    def _substeps(self, years: Floats) -> Integers:
        """They leave out both volatilities, so that vega's bumps keep them."""
        needed = years * max(self.mean_reversion / _LARGEST_PULL, self.vol_of_vol / _LARGEST_NOISE)
        return 2 ** (np.ceil(np.log2(np.maximum(needed, 2.0))).astype(np.int64) + self._refinement)


# Variants for Greeks and scenarios, and the coarser scheme, read the same tables.
_shared_law = lru_cache(maxsize=16)(HestonLaw)


def _worst_growths(law: HestonLaw, probability: float, mean_beyond: bool) -> Floats:
    axes = law.axes
    fine = axes._replace(
        variance_spacing=axes.variance_spacing / _FORECAST_NODES_PER_CELL,
        variance_count=(axes.variance_count - 1) * _FORECAST_NODES_PER_CELL + 1,
    ).variances()
    return worst_growth(lambda strikes: law.tabulated_put(strikes, fine), fine.shape, probability, mean_beyond)
