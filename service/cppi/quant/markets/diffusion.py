"""What all parametric markets share. Throughout, `years` holds the lengths of the steps."""

from abc import abstractmethod
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field

from cppi.quant.base import Floats, Notice, Number, Spec
from cppi.quant.compiled import kernel
from cppi.quant.markets.step_law import Lognormal, StepLaw, StepLaws
from cppi.quant.random.draws import Draws
from cppi.quant.units import Rate, Volatility


@dataclass(frozen=True)
class Paths:
    growth: Floats
    """The risky asset's gross return over cash, before any drift; shape (steps, paths)."""
    sigmas: Floats | None = None
    """A fitted model's forecast for each step."""


@kernel
def _diffuse(scores: Floats, variances: Floats, drifts: Floats) -> Floats:
    logs = np.empty_like(scores)
    for step, variance in enumerate(variances):
        deviation, mean = variance**0.5, drifts[step] - variance / 2
        for path in range(scores.shape[1]):
            logs[step, path] = mean + deviation * scores[step, path]
    return logs


class ParametricMarket(Spec):
    """A diffusion, perhaps with compensated jumps."""

    volatility: Volatility
    """Annual, of the diffusion."""
    drift: Rate | None = None
    """For `/gap-risk` only: E[S(t)] = S(0) exp(drift t). By default the rate."""

    @property
    def obstacle(self) -> str | None:
        """Why the steps' returns are not independent draws from `step_laws`, if they are not."""
        return None

    @property
    def jumps_per_year(self) -> float:
        return 0.0

    def variance_shape(self, years: Floats) -> Floats:
        """The steps' variances at a volatility of 1."""
        return years

    def variances(self, years: Floats) -> Floats:
        return self.volatility**2 * self.variance_shape(years)

    def law(self, variance: Any, years: float) -> StepLaw:
        """Over a span of these years in which the diffusion has this variance."""
        return Lognormal(variance)

    def step_laws(self, years: Floats) -> StepLaws:
        return StepLaws([(slice(0, len(years)), Lognormal(self.variances(years)[:, None]))])

    def log_growth(self, years: Floats, draws: Draws) -> Floats:
        return _diffuse(draws.scores, self.variances(years), np.zeros(len(years)))

    def simulate(self, years: Floats, draws: Draws) -> Paths:
        logs = self.log_growth(years, draws)
        return Paths(np.exp(logs, out=logs))

    def with_volatility(self, volatility: float) -> Self:
        return self.model_copy(update={"volatility": volatility})

    def nanoseconds_per_step(self) -> float:
        """A rough cost of simulating, for refusing too much work before it starts."""
        return 4.0

    def notices(self) -> list[Notice]:
        return []


class JumpMarket(ParametricMarket):
    intensity: Annotated[Number, Field(ge=0, le=1000)]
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

    def step_laws(self, years: Floats) -> StepLaws:
        edges = [0, *(np.flatnonzero(np.diff(years)) + 1).tolist(), len(years)]
        runs = [slice(first, last) for first, last in pairwise(edges)]
        return StepLaws([(run, self.law(self.volatility**2 * years[run.start], years[run.start])) for run in runs])

    def log_growth(self, years: Floats, draws: Draws) -> Floats:
        logs = _diffuse(draws.scores, self.variances(years), -self.intensity * self.mean_jump * years)
        if self.jumps_per_year:
            jumps = draws.jumps
            np.add.at(logs.ravel(), jumps.steps * logs.shape[1] + jumps.paths, self.jump_sizes(jumps.scores))
        return logs
