"""A model is one volatility and one tail; a fit is both, estimated on one sample.

The estimation has the two steps of McNeil and Frey (2000): the volatility first, then the tail on its residuals.
"""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.base import Notice, Spec
from cppi.quant.models.base import MINIMUM_PERIODS, FittedVolatility, Law
from cppi.quant.models.loss_law import LossLaw
from cppi.quant.models.tails import AnyTail
from cppi.quant.models.volatility import AnyVolatility
from cppi.quant.series.observations import Compounding
from cppi.quant.series.periods import Periods, Sample

# Raise this whenever an estimator's results or a fit's stored fields change: it retires the cached fits.
ESTIMATOR_VERSION = 2
_COMFORTABLE_PERIODS = 250
# A traded index in its calmest spell keeps about a fifth of its long-run volatility.
_COLLAPSED_SHARE = 0.05


class Model(Spec):
    """The period's loss is mu + sigma(t) z: `volatility` gives mu and sigma, and `tail` the law of z."""

    volatility: AnyVolatility
    tail: AnyTail
    compounding: Compounding = "log"
    """Whether the model describes the log loss, −ln(1 + R), or the simple one, −R."""

    @property
    def minimum_periods(self) -> int:
        return max(self.volatility.minimum_periods, self.tail.minimum_periods)

    def sample(self, periods: Periods, first: int = 0, last: int | None = None) -> Sample:
        return periods.sample(self.compounding, self.volatility.uses_fine_data, first, last)

    def seconds_to_fit(self, sample: Sample) -> float:
        observations = len(sample.fine.losses if sample.fine else sample.losses)
        return self.volatility.seconds_to_fit(observations) + self.tail.seconds_to_fit(len(sample.losses))

    def key(self, sample: Sample) -> str:
        """Names the fit of this model to this sample by this version of the estimators."""
        digest = hashlib.sha256(f"{ESTIMATOR_VERSION} {self.model_dump_json()} {len(sample.losses)}".encode())
        digest.update(sample.losses.data)
        if sample.fine:
            digest.update(sample.fine.marks.tobytes() + sample.fine.losses.tobytes())
        return digest.hexdigest()[:32]

    def fit(self, sample: Sample) -> "Fit":
        losses = sample.losses
        if len(losses) < self.minimum_periods:
            raise InvalidInput(
                "too_little_history",
                f"This model needs at least {self.minimum_periods} rebalancing periods, and the series gives "
                f"{len(losses)}. Send a longer history, or rebalance more often.",
            )
        if losses.max() - losses.min() <= 1e-12 + 1e-9 * abs(losses[0]):
            raise InvalidInput(
                "no_variation", "All the returns are equal, so there is no risk to measure. Check the series."
            )
        volatility = self.volatility.fit(sample)
        sigmas = volatility.filter(sample)
        if not (np.isfinite(sigmas).all() and sigmas.min() > 0):
            raise InvalidInput(
                "fit_failed", "The fitted volatility reaches 0 or overflows. Look for stale or wrong prices."
            )
        tail = self.tail.fit((losses - volatility.mu) / sigmas[:-1])
        return Fit(self, volatility, tail, float(sigmas[-1]), float(losses.std()), len(losses))


@dataclass(frozen=True, eq=False)
class Fit:
    model: Model
    volatility: FittedVolatility
    tail: Law
    sigma: float
    """The volatility of the period after the sample."""
    deviation: float
    """The standard deviation of the sample's losses."""
    observations: int

    @cached_property
    def law(self) -> LossLaw:
        return LossLaw(self.volatility.mu, self.tail, self.model.compounding)

    def parameters(self) -> dict[str, Any]:
        posterior = self.volatility.posterior()
        estimates = {"volatility": self.volatility.parameters(), "tail": self.tail.parameters()}
        return estimates | ({"posterior": posterior} if posterior else {})

    def notices(self, probability: float) -> list[Notice]:
        """Warnings about the fit, when its tail is read at this probability."""
        notices = [*self.volatility.notices(), *self.tail.notices(probability)]
        if self.model.minimum_periods >= MINIMUM_PERIODS and self.observations < _COMFORTABLE_PERIODS:
            message = f"The model rests on {self.observations} periods; below {_COMFORTABLE_PERIODS} it is unsteady."
            notices.insert(0, Notice(code="short_history", message=message))
        if self.sigma < _COLLAPSED_SHARE * self.deviation:
            message = (
                f"The forecast volatility is {self.sigma:.3g}, against {self.deviation:.3g} over the whole history. "
                "If the latest prices are carried forward or interpolated, it understates the risk: set `end` earlier."
            )
            notices.append(Notice(code="volatility_collapsed", message=message))
        return notices

    def to_data(self) -> dict[str, Any]:
        """Plain JSON data from which `from_data` restores the fit to the last digit."""
        parts = {"model": self.model, "volatility": self.volatility, "tail": self.tail}
        data = {name: part.model_dump(mode="json") for name, part in parts.items()}
        return {**data, "sigma": self.sigma, "deviation": self.deviation, "observations": self.observations}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Self:
        model = Model.model_validate(data["model"])
        volatility = model.volatility.fitted_type.model_validate(data["volatility"])
        tail = model.tail.fitted_type.model_validate(data["tail"])
        return cls(model, volatility, tail, data["sigma"], data["deviation"], data["observations"])
