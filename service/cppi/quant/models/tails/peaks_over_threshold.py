"""Peaks over a threshold (Pickands 1975; Davison and Smith 1990): a fitted law above it, and the sample's own below."""

from abc import abstractmethod
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from cppi.errors import InvalidInput
from cppi.quant.base import Floats, Notice, Number, Vector
from cppi.quant.models.base import Law, Plausible, Tail

LEAST_EXCEEDANCES = 5
_FEW_EXCEEDANCES = 25
# Residuals this close are one value that rounding has split.
_TIE = 1e-9
# Half the 90% point of chi-squared with one degree of freedom.
LIKELIHOOD_DROP = 1.352771727047702


class PeaksLaw(Law):
    residuals: Vector
    """Largest first."""
    threshold: float
    exceedances: int

    @abstractmethod
    def excess_quantile(self, share: Floats) -> Floats:
        """The excess over the threshold that this share of the exceedances surpasses."""

    @abstractmethod
    def excess_survival(self, excess: Floats) -> Floats:
        """The share of the exceedances that surpass this excess."""

    @abstractmethod
    def plausible_excesses(self, share: Floats) -> Plausible:
        """`excess_quantile` under the other parameters that the data allow."""

    def rank_probability(self, rank: Any) -> Any:
        """The probability of exceeding the residual that has `rank` others above it."""
        return rank / len(self.residuals)

    @property
    def tail_share(self) -> float:
        return self.rank_probability(self.exceedances)

    @property
    def excesses(self) -> Floats:
        return self.residuals[: self.exceedances] - self.threshold

    @cached_property
    def _body(self) -> tuple[Floats, Floats]:
        """Rising probabilities and their falling quantiles, from the threshold down."""
        quantiles = np.concatenate(([self.threshold], self.residuals[self.exceedances + 1 :]))
        return self.rank_probability(self.exceedances + np.arange(len(quantiles))), quantiles

    def quantile(self, probability: Floats) -> Floats:
        in_tail = probability < self.tail_share
        if in_tail.all():
            return self.threshold + self.excess_quantile(probability / self.tail_share)
        z = np.interp(probability, *self._body)
        z[in_tail] += self.excess_quantile(probability[in_tail] / self.tail_share)
        return z

    def survival(self, z: Floats) -> Floats:
        in_tail = z >= self.threshold
        if in_tail.all():
            return self.tail_share * self.excess_survival(z - self.threshold)
        probabilities, quantiles = self._body
        probability = np.interp(-z, -quantiles, probabilities, right=1.0)
        probability[in_tail] = self.tail_share * self.excess_survival(z[in_tail] - self.threshold)
        return probability

    def kinks(self) -> Floats:
        return self._body[1]

    def plausible(self, probability: Floats) -> Plausible | None:
        if probability.max() >= self.tail_share:
            return None
        excesses = self.plausible_excesses(probability / self.tail_share)
        return Plausible(self.threshold + excesses.quantiles, excesses.weights)

    def parameters(self) -> dict[str, Any]:
        return self.model_dump(exclude={"residuals"})

    def notices(self, probability: float) -> list[Notice]:
        if self.exceedances >= _FEW_EXCEEDANCES:
            return []
        message = f"The tail rests on only {self.exceedances} exceedances. A longer history would steady it."
        return [Notice(code="few_exceedances", message=message)]


class PeaksTail(Tail):
    fraction: Annotated[Number, Field(gt=0, le=0.5)] | None = None
    """The share of residuals that form the tail: 0.1 unless `threshold` is given."""
    threshold: Annotated[Number, Field(ge=-1e6, le=1e6)] | None = None
    """Where the tail begins, in standardised residuals: 1.5 means 1.5 sigmas above the mean loss."""

    @model_validator(mode="before")
    @classmethod
    def _default_fraction(cls, fields: Any) -> Any:
        if isinstance(fields, dict) and fields.get("fraction") is None and fields.get("threshold") is None:
            return {**fields, "fraction": 0.1}
        return fields

    @model_validator(mode="after")
    def _check_one_choice(self) -> Self:
        if self.fraction is not None and self.threshold is not None:
            raise ValueError("Give `fraction` or `threshold`, not both")
        return self

    def peaks(self, residuals: Floats) -> tuple[Floats, float, int]:
        """The residuals from the largest down, the threshold, and the number that exceed it."""
        ordered = -np.sort(-residuals)
        threshold = self.threshold
        if threshold is None:
            threshold = float(ordered[int(len(ordered) * (self.fraction or 0.0) + 1e-9)])
        count = int(np.count_nonzero(ordered > threshold + _TIE))
        different = min(count, 1) + int(np.count_nonzero(-np.diff(ordered[:count]) > _TIE))
        if different < LEAST_EXCEEDANCES:
            tied = f", with only {different} different values" if different < count else ""
            raise InvalidInput(
                "too_few_exceedances",
                f"There are {count} exceedances of the threshold {threshold:.4g}{tied}; a tail needs "
                f"{LEAST_EXCEEDANCES} different ones. The largest standardised residual is {ordered[0]:.4g}. "
                "Lower `threshold`, raise `fraction`, or check the data for repeated losses.",
            )
        if count == len(ordered):
            raise InvalidInput(
                "threshold_too_low", f"All {count} residuals exceed the threshold {threshold:.4g}. Raise `threshold`."
            )
        return ordered, threshold, count
