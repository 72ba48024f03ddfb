"""The models that can be calibrated: their parameters, as the markets name them, and where the search starts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.options.characteristic import (
    Complexes,
    diffusion_exponent,
    heston_exponents,
    heston_slopes,
    kou_exponent,
    merton_exponent,
)

ModelName = Literal["merton", "kou", "heston", "bates"]
Parameters = Mapping[str, float]

# Within what the markets accept. The lower ones also keep the laws smooth enough for Fourier inversion.
BOUNDS = {
    "volatility": (0.01, 2.5),
    "long_run_volatility": (0.01, 2.5),
    "mean_reversion": (0.01, 50.0),
    "vol_of_vol": (0.01, 10.0),
    "correlation": (-0.99, 0.99),
    "intensity": (0.0, 50.0),
    "jump_mean": (-2.0, 0.5),
    "jump_volatility": (0.01, 1.5),
    "down_probability": (0.0, 1.0),
    "up_mean": (0.001, 0.5),
    "down_mean": (0.001, 2.0),
}
_STEP = 1e-7


@dataclass(frozen=True)
class Factor:
    """An independent factor of the asset's return."""

    names: tuple[str, ...]
    exponent: Callable[..., Complexes]
    """Of u, years, and the parameters in their order."""

    def with_slopes(self, u: Complexes, years: Floats, given: Parameters, free: list[str]) -> dict[str, Complexes]:
        """The exponent under "", and its derivative to each free parameter.

        Differences are taken here, where they keep their digits, and not in the small prices of far strikes.
        """
        found = {"": self.exponent(u, years, *(given[name] for name in self.names))}
        for moved in set(self.names).intersection(free):
            values = (given[name] + _STEP * (name == moved) for name in self.names)
            found[moved] = (self.exponent(u, years, *values) - found[""]) / _STEP
        return found


class _StochasticVariance(Factor):
    def with_slopes(self, u: Complexes, years: Floats, given: Parameters, free: list[str]) -> dict[str, Complexes]:
        """Exact derivatives take a third of the time of differences."""
        today, long_run, *dynamics = (given[name] for name in self.names)
        if given["vol_of_vol"] < BOUNDS["vol_of_vol"][0]:
            return super().with_slopes(u, years, given, free)
        exponent, by_variance, by_long_run, *others = heston_slopes(u, years, today**2, long_run**2, *dynamics)
        slopes = (2 * today * by_variance, 2 * long_run * by_long_run, *others)
        return {"": exponent, **dict(zip(self.names, slopes, strict=True))}


def _heston_exponent(u: Complexes, years: Floats, today: float, long_run: float, *dynamics: float) -> Complexes:
    a, b = heston_exponents(u, years, long_run**2, *dynamics)
    return a + b * today**2


_DIFFUSION = Factor(("volatility",), lambda u, years, volatility: diffusion_exponent(u, volatility**2 * years))
_VARIANCE = _StochasticVariance(
    ("volatility", "long_run_volatility", "mean_reversion", "vol_of_vol", "correlation"), _heston_exponent
)
_NORMAL_JUMPS = Factor(("intensity", "jump_mean", "jump_volatility"), merton_exponent)
_EXPONENTIAL_JUMPS = Factor(("intensity", "down_probability", "up_mean", "down_mean"), kou_exponent)


class OptionModel(NamedTuple):
    factors: tuple[Factor, ...]
    starts: tuple[tuple[float, ...], ...]
    """In the order of `names`. The two volatilities are multiples of the first and last expiry's at the money."""

    @property
    def names(self) -> list[str]:
        return [name for factor in self.factors for name in factor.names]

    def exponent(self, u: Complexes, years: Floats, given: Parameters) -> Complexes:
        parts = [factor.exponent(u, years, *(given[name] for name in factor.names)) for factor in self.factors]
        return sum(parts[1:], parts[0])

    def values_and_slopes(self, u: Complexes, years: Floats, given: Parameters, free: list[str]) -> Complexes:
        """The characteristic function, followed along a new first axis by its derivative to each free parameter."""
        parts = [factor.with_slopes(u, years, given, free) for factor in self.factors]
        values = np.exp(sum(part.pop("") for part in parts))
        slopes = {name: slope for part in parts for name, slope in part.items()}
        found = np.empty((1 + len(free), *values.shape), np.complex128)
        found[0] = values
        for row, name in enumerate(free, start=1):
            np.multiply(values, slopes[name], out=found[row])
        return found


MODELS: dict[ModelName, OptionModel] = {
    "merton": OptionModel(
        (_DIFFUSION, _NORMAL_JUMPS),
        ((0.8, 0.2, -0.3, 0.2), (0.7, 1.5, -0.1, 0.1), (0.5, 8.0, -0.03, 0.04), (0.8, 0.5, 0.1, 0.1)),
    ),
    "kou": OptionModel(
        (_DIFFUSION, _EXPONENTIAL_JUMPS),
        (
            (0.8, 0.4, 0.7, 0.05, 0.25),
            (0.7, 2.0, 0.6, 0.04, 0.1),
            (0.5, 10.0, 0.4, 0.02, 0.05),
            (0.8, 1.0, 0.2, 0.1, 0.2),
        ),
    ),
    "heston": OptionModel(
        (_VARIANCE,),
        ((1.0, 1.1, 3.0, 1.2, -0.7), (1.0, 1.0, 12.0, 3.0, -0.5), (1.0, 1.2, 0.7, 0.4, -0.2)),
    ),
    "bates": OptionModel(
        (_VARIANCE, _NORMAL_JUMPS),
        (
            (0.9, 1.0, 3.0, 1.0, -0.7, 0.1, -0.25, 0.2),
            (0.9, 0.9, 1.0, 0.5, -0.6, 0.8, -0.1, 0.1),
            (0.9, 0.9, 10.0, 2.0, -0.5, 0.3, -0.15, 0.3),
            (0.8, 0.9, 2.0, 0.7, -0.5, 4.0, -0.02, 0.04),
            (0.9, 1.0, 4.0, 1.5, -0.8, 0.3, 0.08, 0.08),
            (0.9, 0.9, 0.7, 0.3, -0.2, 0.05, -0.6, 0.4),
        ),
    ),
}
