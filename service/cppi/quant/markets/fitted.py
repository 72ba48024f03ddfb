"""A market that follows a model fitted to a series, so that the very rule a fund runs can be priced."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field
from scipy.special import ndtr, ndtri

from cppi.quant.base import Floats, Notice, Number
from cppi.quant.markets.base import LossForecast, Market, MarketSpec, Paths, StepPuts
from cppi.quant.markets.quadrature import Rule, two_points_a_cell
from cppi.quant.markets.sigma_table import SigmaTable, beyond_shocks, look_up
from cppi.quant.markets.state_chain import Outcomes, StateChain, StateRange
from cppi.quant.models.base import Simulator
from cppi.quant.models.model import Fit
from cppi.quant.models.presets import ModelChoice
from cppi.quant.models.volatility.garch_recursion import LARGEST_SIGMA
from cppi.quant.random.draws import Draws
from cppi.quant.series.calendar import Frequency, Weekday
from cppi.quant.series.references import Series

# Losses reach a probability of 1e-16. Gains stop at 1e-7 and at a factor e²: under a power law they have no mean.
_SCORES = np.linspace(-8.25, 5.25, 1729)
_LARGEST_LOG_GAIN = 2.0
_SIGMA_NODES = 384
_ROUGH_CEILING = 0.6
# Cells of normal score: on the coarsest grid, and for the mean return.
_SCORE_CELLS, _CELLS_FOR_MEAN = 11, 200


class FittedMarket(MarketSpec):
    """The law that a model estimates from a series. Its `rebalance` sets the step."""

    type: Literal["fitted"] = "fitted"
    series: Series
    model: ModelChoice = "calibrated"
    rebalance: Frequency | None = None
    week_ends: Weekday = "sunday"
    volatility_scale: Annotated[Number, Field(ge=0, le=10)] = 1.0
    """Multiplies every sigma, in the returns and in a dynamic multiplier's forecasts alike."""


@lru_cache(maxsize=16)
def _residual_table(fit: Fit) -> Floats:
    return fit.tail.quantile(ndtr(_SCORES))


@lru_cache(maxsize=64)
def _residual_rule(fit: Fit, cells: int) -> Rule:
    """Of the table that simulations draw from: Gauss's in so many cells of score, or with 0 thousands of points."""
    scores = np.arange(-8.5, 8.5, 1 / 256)
    weights = np.exp(-(scores**2) / 2)
    residuals = look_up(_residual_table(fit), _SCORES[0], _SCORES[1] - _SCORES[0], scores[None, :])[0]
    if not cells:
        return residuals, weights / weights.sum()
    # One edge lies on a residual of 0, where a variance's recursion has a corner.
    edges, zero = (
        np.linspace(-6.5, 4.5 if cells < _CELLS_FOR_MEAN else 5.3, cells - 1),
        scores[np.argmin(np.abs(residuals))],
    )
    edges += zero - edges[np.argmin(np.abs(edges - zero))]
    firsts = np.searchsorted(scores[:-1], edges)
    gains, masses = two_points_a_cell(-residuals, weights / weights.sum(), np.unique(np.append(0, firsts)))
    return -gains, masses


@dataclass(frozen=True)
class FittedProcess(Market):
    """Filtered simulation (Barone-Adesi, Giannopoulos and Vosper 1999). The state is a period's sigma."""

    fit: Fit
    simulator: Simulator
    period_years: float
    scale: float = 1.0
    risk_neutral: bool = True
    """Whether each gross return is divided by its conditional mean. If not, it is the model's own, not over cash."""
    shock: float = 0.0
    """A relative move that the volatility reads as part of the first period's return."""

    @property
    def sigma(self) -> float:
        return self.scale * self.fit.sigma

    @property
    def opening_state(self) -> float:
        return self.sigma

    @property
    def annual_volatility(self) -> float:
        return self.sigma / self.period_years**0.5

    @property
    def state_chain(self) -> StateChain | None:
        return _SigmaChain(self) if self.scale else None

    @property
    def description(self) -> str:
        return "a fitted market under these terms"

    @property
    def is_martingale(self) -> bool:
        return self.risk_neutral

    @property
    def is_riskless(self) -> bool:
        return self.scale == 0

    def nanoseconds_per_step(self, years: Floats) -> float:
        return 20.0 if self.fit.model.volatility.type in ("constant", "ewma", "garch", "gjr") else 60.0

    def with_added_volatility(self, addition: float) -> Self:
        return replace(self, scale=(self.annual_volatility + addition) * self.period_years**0.5 / self.fit.sigma)

    def after_shock(self, shock: float) -> Self:
        return replace(self, shock=shock)

    def step_variances(self, years: Floats) -> Floats:
        return np.full((len(years), 1), self.sigma**2)

    def breach_score(self, years: Floats, leverage: float) -> float:
        # The table of residuals ends a little beyond 8.
        return float(np.clip(-ndtri(self.fit.law.exceedance(max(self.sigma, 1e-12), 1 / leverage)), 1.0, 7.0))

    def loss_forecast(self, years: Floats, drift: float, probability: float, mean_beyond: bool) -> LossForecast:
        """The model's own forecast, which is what the fund would see, whatever the measure."""
        law = self.fit.law
        if mean_beyond:
            shortfalls = self.tabulate(lambda sigmas: law.shortfall(sigmas, probability))
            return lambda sigmas, _: shortfalls.at(np.asarray(sigmas))
        residual = float(self.fit.tail.quantile(np.array([probability]))[0])
        return lambda sigmas, _: law.loss(sigmas, residual)

    def step_puts(self, years: Floats) -> StepPuts:
        return StepPuts(lambda strikes, sigmas: self.put(strikes, np.asarray(sigmas)))

    def tabulate(self, function: Callable[[Floats], Floats]) -> SigmaTable:
        reach = (max(self.scale, 1e-9) * max(LARGEST_SIGMA, self.fit.sigma)) ** 0.5
        today = max(self.sigma, 1e-12) ** 0.5
        spacing = today / max(round(_SIGMA_NODES * today / reach), 1)
        nodes = spacing * np.arange(min(int(reach / spacing) + 2, 8 * _SIGMA_NODES))
        return SigmaTable(spacing, function(np.maximum(nodes**2, 1e-12)))

    def simulate(self, years: Floats, draws: Draws) -> Paths:
        residuals = self._residuals(draws.scores)
        felt = np.concatenate((residuals[:1] + self._shock_residual, residuals[1:])) if self.shock else residuals
        sigmas = self.simulator(felt)
        sigmas *= self.scale
        for step in {0, len(years) - 1}:
            sigmas[step] *= self._share_of_period(float(years[step])) ** 0.5
        return Paths(self._growth(sigmas, residuals), sigmas)

    def first_put(self, years: float, strike: float) -> tuple[float, float]:
        """From the fitted law itself, not its table, so that it is the exact inverse of the multiplier."""
        sigma = max(self.sigma, 1e-12)
        mean = float(self._mean_gross.at(np.array([[sigma]]))[0, 0])
        law, loss = self.fit.law, 1 - strike * mean
        return law.exceedance(sigma, loss), law.mean_excess(sigma, loss) / mean

    def put(self, strikes: Floats, sigmas: Floats) -> tuple[Floats, Floats]:
        """P(X < strike) and E[(strike − X)⁺], for the growth X that `simulate` draws at each of these sigmas."""
        means = self._mean_gross.at(sigmas) if self.risk_neutral else 1.0
        levels, residuals = np.maximum(strikes * means, 0.0), _residual_table(self.fit)
        with np.errstate(divide="ignore"):
            gains = np.log(levels) if self.fit.model.compounding == "log" else np.where(levels > 0, levels - 1, -np.inf)
        shocks, table = -self.fit.volatility.mu - gains, self._mean_depths
        chances, depths = beyond_shocks(shocks, sigmas, _SCORES, residuals, table.values, table.spacing)
        if (certain := shocks < sigmas * residuals[-1]).any():
            chances[certain] = 1.0
            depths[certain] += levels[certain] - self._gross(sigmas[certain] * residuals[-1])
        return chances, chances * depths / means

    def notices(self) -> list[Notice]:
        notices = []
        if self.risk_neutral:
            message = "This market's volatility is historical, not implied. `volatility_scale` can raise it to a quote."
            notices.append(Notice(code="historical_volatility", message=message))
        rare, rarer = self.fit.tail.quantile(np.array([1e-4, 1e-5]))
        if rarer > 10**0.4 * rare > 0:
            message = (
                "The fitted tail is so heavy that its variance is infinite or nearly so. Simulated volatilities can "
                f"explode, and are held at {LARGEST_SIGMA:.0%} a period; treat the result with care."
            )
            notices.append(Notice(code="heavy_tail", message=message))
        return notices

    def _share_of_period(self, years: float) -> float:
        """A short step's variance is cut in proportion."""
        share = years * (1 / self.period_years)
        return share if abs(share - 1) > 1e-5 else 1.0

    @property
    def _shock_residual(self) -> float:
        loss = -np.log1p(self.shock) if self.fit.model.compounding == "log" else -self.shock
        return float(loss) / max(self.sigma, 1e-12)

    def _growth(self, sigmas: Floats, residuals: Floats) -> Floats:
        growth = self._gross(sigmas * residuals)
        if self.risk_neutral:
            growth /= self._mean_gross.at(sigmas)
        return growth

    def _residuals(self, scores: Floats) -> Floats:
        return look_up(_residual_table(self.fit), _SCORES[0], _SCORES[1] - _SCORES[0], scores)

    def _gross(self, shocks: Floats) -> Floats:
        """Overwrites the shocks."""
        gains = np.subtract(-self.fit.volatility.mu, shocks, out=shocks)
        if self.fit.model.compounding == "log":
            return np.exp(np.minimum(gains, _LARGEST_LOG_GAIN, out=gains), out=gains)
        return np.clip(1 + gains, 0.0, np.exp(_LARGEST_LOG_GAIN), out=gains)

    @cached_property
    def _mean_gross(self) -> SigmaTable:
        """Integrated over the very table that the simulation draws from, so that the martingale is exact."""
        residuals, weights = _residual_rule(self.fit, _CELLS_FOR_MEAN)
        return self.tabulate(lambda sigmas: self._gross(np.outer(sigmas, residuals)) @ weights)

    @cached_property
    def _mean_depths(self) -> SigmaTable:
        """How far the gross return lies, on average, below its value at each score, given that it does; over sigma."""
        residuals, below = _residual_table(self.fit), ndtr(_SCORES)
        in_cells = (below[:-1] + 4 * ndtr((_SCORES[:-1] + _SCORES[1:]) / 2) + below[1:]) / 6

        def depths(sigmas: Floats) -> Floats:
            rises = np.diff(self._gross(np.outer(sigmas, residuals)), axis=1)
            return np.pad(np.cumsum(rises * in_cells, axis=1), ((0, 0), (1, 0))) / np.outer(sigmas, below)

        return self.tabulate(depths)


@dataclass(frozen=True)
class _SigmaChain:
    process: FittedProcess
    score_share: tuple[float, float] = (1.0, 0.0)
    has_rough_outcomes: bool = False

    def state_range(self, years: Floats) -> StateRange:
        """Sigma is lowest after a run of one mild residual, and highest after a run of the rarest on either side."""
        process, table, today = self.process, _residual_table(self.process.fit), self.process.sigma
        runs = np.tile(np.array([0.0, -0.5, -1.0, 0.5, table[0], table[-1]]), (len(years) + 1, 1))
        runs[0] += process._shock_residual
        sigmas = process.scale * process.simulator(runs)
        low = max(float(sigmas.min()), 1e-4 * today)
        return StateRange(low, min(today, 2 * low) if low > 0.05 * today else today, float(sigmas.max()))

    def next_states(self, years: float, states: Floats, scores: Floats) -> Floats:
        return self._after(states, self.process._residuals(scores[None, :])[0])

    def has_outcomes(self, years: float) -> bool:
        return self.process.simulator.is_markov

    def outcomes(self, years: float, states: Floats, fineness: float, opening: bool, rough: bool) -> Outcomes:
        process = self.process
        residuals, weights = _residual_rule(process.fit, 0 if opening else round(_SCORE_CELLS * fineness))
        sigmas = states[:, None] * process._share_of_period(years) ** 0.5
        growth = process._gross(sigmas * residuals)
        growth *= (1.0 if process.risk_neutral else process._mean_gross.at(sigmas)) / (growth @ weights[:, None])
        after = self._after(states, residuals + opening * process._shock_residual)
        # Explosions end at this ceiling instead, which shows how much of a levered fund's value they make.
        after = np.minimum(after, max(_ROUGH_CEILING, 2 * process.sigma)) if rough else after
        places, scores = np.arange(len(weights) + 1), ndtri(np.minimum(np.cumsum(weights) - weights / 2, 1 - 1e-16))
        return Outcomes(
            np.tile(weights, (len(states), 1)), growth, scores, places[[0, -1]].copy(), after, places, sigmas
        )

    def _after(self, states: Floats, residuals: Floats) -> Floats:
        process, twice = self.process, np.stack((residuals, residuals))
        return process.scale * np.array(
            [process.simulator.from_sigma(float(s), twice)[1] for s in states / process.scale]
        )
