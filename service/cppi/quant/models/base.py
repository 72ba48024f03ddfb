"""What a volatility and a tail must provide. A period's loss is mu + sigma(t) z."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from cppi.quant.base import Floats, Notice, Spec
from cppi.quant.series.periods import Sample

MINIMUM_PERIODS = 100


@dataclass(frozen=True, eq=False)
class Simulator:
    """From residuals z of shape (periods, paths) to the sigma of each, which depends on earlier rows only."""

    from_sigma: Callable[[float, Floats], Floats]
    """The same, from any first sigma."""
    first: float
    is_markov: bool = True
    """Whether sigma is all that it carries from one period to the next."""

    def __call__(self, residuals: Floats) -> Floats:
        return self.from_sigma(self.first, residuals)


class FittedVolatility(Spec):
    """Estimated parameters, as plain data, in loss space and fractions."""

    mu: float

    @abstractmethod
    def filter(self, sample: Sample) -> Floats:
        """Sigma for each period of the sample and for the next one, each from earlier data only."""

    @abstractmethod
    def simulator(self, sample: Sample) -> Simulator:
        """How sigma goes on after the sample. Its first row is the last value of `filter`."""

    def parameters(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True)

    def posterior(self) -> dict[str, dict[str, float]] | None:
        """Summaries by parameter, where the fit is Bayesian."""
        return None

    def notices(self) -> list[Notice]:
        return []


class Volatility(Spec):
    fitted_type: ClassVar[type[FittedVolatility]]
    minimum_periods: ClassVar[int] = MINIMUM_PERIODS

    @abstractmethod
    def fit(self, sample: Sample) -> FittedVolatility:
        """Estimate, or raise `InvalidInput` with the code `fit_failed`."""

    @property
    def uses_fine_data(self) -> bool:
        return False

    def seconds_to_fit(self, observations: int) -> float:
        """A rough cost on one core, for refusing too much work before it starts."""
        return 1e-4 + 2e-8 * observations


@dataclass(frozen=True)
class Plausible:
    """Quantiles under other parameters that the data would allow."""

    quantiles: Floats
    """Shape (candidates, probabilities)."""
    weights: Floats | None
    """Posterior weights; None where the candidates trace the edge of a 90% likelihood region."""

    def bounds(self, values: Floats) -> tuple[float, float]:
        """The 5% and 95% points of a figure that has one value for each candidate."""
        if self.weights is None:
            return float(values.min()), float(values.max())
        order = np.argsort(values)
        reached = np.cumsum(self.weights[order]) - self.weights[order] / 2
        low, high = np.interp([0.05, 0.95], reached, values[order])
        return float(low), float(high)


class Law(Spec):
    """The fitted law of z, as plain data. Probabilities are those of the upper tail, the side of losses."""

    @abstractmethod
    def quantile(self, probability: Floats) -> Floats:
        """The z exceeded with each probability in (0, 1)."""

    @abstractmethod
    def survival(self, z: Floats) -> Floats:
        """P(Z > z), for any real z."""

    def kinks(self) -> Floats:
        """Where the survival function is not smooth, so that integrals can split there."""
        return np.empty(0)

    def plausible(self, probability: Floats) -> Plausible | None:
        """The estimation error of these quantiles, where the law has a measure of it."""
        return None

    def parameters(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True)

    def notices(self, probability: float) -> list[Notice]:
        """Warnings about the law, when it is read at this probability."""
        return []


class Tail(Spec):
    fitted_type: ClassVar[type[Law]]
    minimum_periods: ClassVar[int] = MINIMUM_PERIODS

    @abstractmethod
    def fit(self, residuals: Floats) -> Law:
        """Estimate from standardised losses, or raise `InvalidInput`."""

    def seconds_to_fit(self, observations: int) -> float:
        """A rough cost on one core, for refusing too much work before it starts."""
        return 4e-4 + 2e-7 * observations
