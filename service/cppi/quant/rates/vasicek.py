"""Vasicek's (1977) short rate, stepped exactly together with its integral."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field
from scipy.special import exprel

from cppi.quant.base import Floats, Number
from cppi.quant.compiled import kernel
from cppi.quant.random.draws import Draws
from cppi.quant.rates.base import RateModel, RatePaths, dates_of
from cppi.quant.units import Rate


def _loading_integrals(reversion: float, times: Floats) -> tuple[Floats, Floats, Floats]:
    """B(t) = (1 − exp(−a t))/a with the integrals of B and of B², all finite as a tends to 0."""
    x = reversion * times
    small, large = np.minimum(x, 0.5), np.maximum(x, 0.5)
    orders = np.arange(22)
    terms = (-small[:, None]) ** orders / np.array([math.factorial(order + 2) for order in orders.tolist()], float)
    first = np.where(x < 0.5, terms.sum(axis=1), (1 - exprel(-large)) / large)
    series = (terms * (2.0 ** (orders + 2) - 2) / (orders + 3)).sum(axis=1)
    second = np.where(x < 0.5, series, (1 - 2 * exprel(-large) + exprel(-2 * large)) / large**2)
    return times * exprel(-x), times**2 * first, times**3 * second


@kernel
def _step_rates(gap: float, reversion: float, loadings: Floats, shocks: Floats, areas: Floats) -> tuple[Floats, Floats]:
    """The short rate's distance from its long-run level on each date, and that distance's integral so far."""
    steps, paths = shocks.shape
    gaps, integrals = np.full((steps + 1, paths), gap), np.zeros((steps + 1, paths))
    for t in range(steps):
        for path in range(paths):
            integral = gaps[t, path] * loadings[t] + areas[t, path]
            gaps[t + 1, path] = gaps[t, path] - reversion * integral + shocks[t, path]
            integrals[t + 1, path] = integrals[t, path] + integral
    return gaps, integrals


class Vasicek(RateModel):
    """dr = mean_reversion (long_run − r) dt + volatility dW, under the pricing measure."""

    type: Literal["vasicek"] = "vasicek"
    r0: Rate
    mean_reversion: Annotated[Number, Field(ge=0, le=100)]
    long_run: Rate
    volatility: Annotated[Rate, Field(ge=0)]
    """Absolute: 0.01 is 100 basis points a year."""
    correlation: Annotated[Number, Field(ge=-1, le=1)] = 0.0
    """Between the shocks of the rate and of the risky asset."""

    @property
    def is_random(self) -> bool:
        return self.volatility > 0

    @property
    def asset_correlation(self) -> float:
        return self.correlation

    def without_randomness(self) -> Self:
        return self.model_copy(update={"volatility": 0.0})

    def log_discounts(self, times: Floats) -> Floats:
        return self._log_bonds(times, np.array([[self.r0 - self.long_run]]))[:, 0]

    def shifted(self, addition: float) -> Self:
        return self.model_copy(update={"r0": self.r0 + addition, "long_run": self.long_run + addition})

    def simulate(self, years: Floats, draws: Draws) -> RatePaths:
        """The rate and its integral are jointly normal over a step, so a step of any length is exact."""
        if not self.is_random:
            return self.known_paths(years)
        loadings, first, second = _loading_integrals(self.mean_reversion, years)
        scores = self.correlation * draws.scores + (1 - self.correlation**2) ** 0.5 * draws.side_normals("rate")
        shocks = (self.volatility * np.sqrt(years))[:, None] * scores
        unexplained = self.volatility * np.sqrt(np.maximum(second - first**2 / years, 0.0))
        areas = (first / years)[:, None] * shocks + unexplained[:, None] * draws.side_normals("rate integral")
        gaps, integrals = _step_rates(self.r0 - self.long_run, float(self.mean_reversion), loadings, shocks, areas)
        times = dates_of(years)
        bonds = self._log_bonds(np.maximum(times[-1] - times, 0.0), gaps)
        return RatePaths(
            cash=np.exp(integrals + self.long_run * times[:, None]),
            bond=np.exp(bonds - bonds[0, 0]),
            interest=np.expm1(-self._log_bonds(years, gaps[:-1])),
            states=gaps,
        )

    def worth_of_later(self, years: Floats, amounts: Floats, paths: RatePaths) -> Floats:
        if paths.states is None:
            return super().worth_of_later(years, amounts, paths)
        times, worth = dates_of(years), np.zeros_like(paths.states)
        for date in np.flatnonzero(amounts):
            worth[:date] += amounts[date] * np.exp(self._log_bonds(times[date] - times[:date], paths.states[:date]))
        return worth

    def _log_bonds(self, terms: Floats, gaps: Floats) -> Floats:
        loadings, _, second = _loading_integrals(self.mean_reversion, terms)
        return (self.volatility**2 * second / 2 - self.long_run * terms)[:, None] - loadings[:, None] * gaps
