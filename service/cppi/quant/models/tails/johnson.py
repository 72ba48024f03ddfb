"""A Johnson (1949) law for the residuals, by quantile matching (Slifker and Shapiro 1980), as in Lu and Yao."""

from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy.special import ndtr, ndtri

from cppi.errors import InvalidInput
from cppi.quant.base import Floats, Notice, Number
from cppi.quant.models.base import Law, Tail
from cppi.quant.models.tails.johnson_curves import Curve, curve_through

_CANDIDATES = (np.arange(25, 126) / 100).tolist()
_SCORES = np.array([-3.0, -1.0, 1.0, 3.0])
# Royston's (1992) corrections to the two outermost weights, as polynomials in 1/√n.
_OUTER_CORRECTIONS = (
    (-3.582633, 5.682633, -1.752461, -0.293762, 0.042981, 0.0),
    (-2.706056, 4.434685, -2.071190, -0.147981, 0.221157, 0.0),
)


class JohnsonLaw(Law):
    curve: Curve
    z: float
    observations: int
    largest_residual: float

    def quantile(self, probability: Floats) -> Floats:
        return self.curve.from_normal(-ndtri(probability))

    def survival(self, z: Floats) -> Floats:
        return ndtr(-self.curve.to_normal(z))

    def kinks(self) -> Floats:
        # Near a bound the law falls too steeply for wide panels, so integrals also split at every normal score.
        ends = np.array(self.curve.support)
        return np.concatenate((ends[np.isfinite(ends)], self.curve.from_normal(np.arange(-8.0, 9.0))))

    def parameters(self) -> dict[str, Any]:
        family, gamma, delta, scale, epsilon = self.curve
        return {"family": family, "z": self.z, "gamma": gamma, "delta": delta, "lambda": scale, "epsilon": epsilon}

    def notices(self, probability: float) -> list[Notice]:
        notices = []
        if (end := self.curve.support[1]) < np.inf:
            seen = f", though one of {self.largest_residual:.3g} has occurred" if self.largest_residual > end else ""
            message = (
                f"The fitted Johnson {self.curve.family} law claims that a loss beyond {end:.3g} sigmas is impossible"
                f"{seen}. Small probabilities may be understated; `predictive-gpd` has no such bound."
            )
            notices.append(Notice(code="bounded_tail", message=message))
        if self.observations * ndtr(-3 * self.z) < 0.5:
            message = (
                f"At z = {self.z:g} the outer quantiles lie beyond these {self.observations} residuals, so the "
                "smallest and the largest stand in for them, which thins the tails. Give a smaller `z`."
            )
            notices.append(Notice(code="beyond_sample", message=message))
        return notices


def shapiro_weights(count: int) -> Floats:
    """For a sorted sample of more than five: Shapiro and Wilk's W is its squared correlation with these."""
    scores = ndtri((np.arange(1, count + 1) - 3 / 8) / (count + 1 / 4))
    outer = scores[-2:] / np.linalg.norm(scores) + [np.polyval(terms, count**-0.5) for terms in _OUTER_CORRECTIONS]
    inner = scores[2:-2] * np.sqrt((1 - 2 * outer @ outer) / (scores[2:-2] ** 2).sum())
    return np.concatenate((-outer[::-1], inner, outer))


def _curves(ordered: Floats, candidates: list[float]) -> dict[float, Curve]:
    """By z, without those whose quantiles are tied. The i-th of n residuals is the quantile at (i − 0.5)/n."""
    positions = len(ordered) * ndtr(np.outer(candidates, _SCORES)) - 0.5
    quantiles = np.interp(positions, np.arange(len(ordered)), ordered).tolist()
    return {z: curve for z, four in zip(candidates, quantiles, strict=True) if (curve := curve_through(four, z))}


def _most_normal(ordered: Floats, curves: dict[float, Curve]) -> float | None:
    """The z whose curve covers the sample and transforms it to the largest W."""
    weights, normality = shapiro_weights(len(ordered)), {}
    for z, curve in curves.items():
        scores = curve.to_normal(ordered)
        if np.isfinite(scores[[0, -1]]).all():
            normality[z] = float((weights * scores).sum() ** 2 / (len(scores) * scores.var()))
    return max(normality, key=lambda z: round(normality[z], 10), default=None)


class Johnson(Tail):
    """Johnson's SU, SB or SL law, chosen and fitted by four quantiles."""

    type: Literal["johnson"] = "johnson"
    z: Annotated[Number, Field(ge=0.1, le=2)] | None = None
    """The quantiles are at the normal scores ±z and ±3z. By default the z from 0.25 to 1.25 that fits best."""
    fitted_type: ClassVar = JohnsonLaw

    def fit(self, residuals: Floats) -> JohnsonLaw:
        ordered = np.sort(residuals)
        curves = _curves(ordered, _CANDIDATES if self.z is None else [self.z])
        if not curves:
            raise InvalidInput(
                "tied_quantiles",
                "A Johnson law needs four different quantiles, and so many residuals are equal that two coincide. "
                "Look for stale prices, or choose another `z` or another tail.",
            )
        z = self.z or _most_normal(ordered, curves)
        if z is None:
            raise InvalidInput(
                "fit_failed",
                "For every z from 0.25 to 1.25, the Johnson law makes one of the residuals impossible. "
                "Give `z` to accept that, or choose another tail.",
            )
        return JohnsonLaw(curve=curves[z], z=z, observations=len(ordered), largest_residual=float(ordered[-1]))

    def seconds_to_fit(self, observations: int) -> float:
        return super().seconds_to_fit(observations) if self.z else 3e-3 + 2e-6 * observations
