"""What markets with independent returns share: a diffusion, perhaps with compensated jumps."""

from abc import abstractmethod
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field

from cppi.quant.base import Floats, Number
from cppi.quant.compiled import kernel
from cppi.quant.markets.base import (
    IndependentReturns,
    LossForecast,
    Market,
    MarketSpec,
    Paths,
    StepPuts,
    lognormal_breach_score,
)
from cppi.quant.markets.step_law import Lognormal, StepLaw, StepLaws
from cppi.quant.random.draws import Draws
from cppi.quant.units import Volatility

Intensity = Annotated[Number, Field(ge=0, le=1000)]


@kernel
def _diffuse(scores: Floats, variances: Floats, drifts: Floats) -> Floats:
    logs = np.empty_like(scores)
    for step, variance in enumerate(variances):
        deviation, mean = variance**0.5, drifts[step] - variance / 2
        for path in range(scores.shape[1]):
            logs[step, path] = mean + deviation * scores[step, path]
    return logs


class Diffusion(MarketSpec, Market):
    volatility: Volatility
    """Annual, of the diffusion."""

    @property
    def annual_volatility(self) -> float:
        return self.volatility

    @property
    def independent_returns(self) -> IndependentReturns | None:
        return self

    @property
    def is_riskless(self) -> bool:
        return self.volatility == 0 and not self.jumps_per_year

    def nanoseconds_per_step(self, years: Floats) -> float:
        return 4.0

    def with_added_volatility(self, addition: float) -> Self:
        return self.model_copy(update={"volatility": self.volatility + addition})

    def variances(self, years: Floats) -> Floats:
        return self.volatility**2 * self.variance_shape(years)

    def law(self, variance: Any, years: float) -> StepLaw:
        return Lognormal(variance)

    def step_laws(self, years: Floats) -> StepLaws:
        return StepLaws([(slice(0, len(years)), Lognormal(self.variances(years)[:, None]))])

    def log_growth(self, years: Floats, draws: Draws) -> Floats:
        return _diffuse(draws.scores, self.variances(years), np.zeros(len(years)))

    def simulate(self, years: Floats, draws: Draws) -> Paths:
        logs = self.log_growth(years, draws)
        return Paths(np.exp(logs, out=logs))

    def step_variances(self, years: Floats) -> Floats:
        return self.step_laws(years).column(lambda law: law.variance)

    def step_puts(self, years: Floats) -> StepPuts:
        laws = self.step_laws(years).tabulated()
        cheap = all(law.is_cheap for _, law in laws.runs)
        return StepPuts(lambda strikes, _: laws.put(strikes), 100.0 if cheap else 2000.0)

    def first_put(self, years: float, strike: float) -> tuple[float, float]:
        chances, prices = self.step_laws(np.array([years])).put(np.array([[strike]]))
        return float(chances[0, 0]), float(prices[0, 0])

    def breach_score(self, years: Floats, leverage: float) -> float:
        return lognormal_breach_score(max(float(self.variances(years).max()) ** 0.5, 1e-12), leverage)

    def loss_forecast(self, years: Floats, drift: float, probability: float, mean_beyond: bool) -> LossForecast:
        laws = self.step_laws(years)
        growth = laws.column(lambda law: law.quantile(probability))
        if mean_beyond:
            growth = growth - laws.put(growth)[1] / probability
        growth = growth * np.exp(drift * years)[:, None]
        return lambda _, interest: 1 - (1 + interest) * growth


class JumpDiffusion(Diffusion):
    intensity: Intensity
    """Jumps a year."""

    @abstractmethod
    def jump_sizes(self, scores: Floats) -> Floats:
        """Log jumps, rising with their standard normal scores."""

    @property
    @abstractmethod
    def mean_jump(self) -> float:
        """E[exp(jump)] − 1."""

    @property
    def jumps_per_year(self) -> float:
        return self.intensity

    @property
    def upward_jump_entropy(self) -> float:
        scores, spacing = np.linspace(-8, 16, 481, retstep=True)
        rises, weights = np.maximum(self.jump_sizes(scores), 0.0), np.exp(-(scores**2) / 2) / (2 * np.pi) ** 0.5
        return float(self.intensity * spacing * weights @ (rises * np.exp(rises) - np.expm1(rises)))

    def step_laws(self, years: Floats) -> StepLaws:
        edges = [0, *(np.flatnonzero(np.diff(years)) + 1).tolist(), len(years)]
        runs = [slice(first, last) for first, last in pairwise(edges)]
        return StepLaws([(run, self.law(self.volatility**2 * years[run.start], years[run.start])) for run in runs])

    def log_growth(self, years: Floats, draws: Draws) -> Floats:
        logs = _diffuse(draws.scores, self.variances(years), -self.intensity * self.mean_jump * years)
        if self.jumps_per_year:
            self._jump(logs, draws)
        return logs

    def add_jumps(self, logs: Floats, years: Floats, draws: Draws) -> None:
        """Add the compensated jumps alone to another market's log growth."""
        logs -= self.intensity * self.mean_jump * years[:, None]
        self._jump(logs, draws)

    def _jump(self, logs: Floats, draws: Draws) -> None:
        jumps = draws.jumps
        np.add.at(logs.ravel(), jumps.steps * logs.shape[1] + jumps.paths, self.jump_sizes(jumps.scores))
