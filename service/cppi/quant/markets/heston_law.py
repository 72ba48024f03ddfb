"""The exact law of a step's growth under Heston's model, perhaps with Merton's jumps, by Fourier inversion."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.optimize import brentq
from scipy.special import expm1

from cppi.quant.base import Floats
from cppi.quant.markets.heston_paths import VarianceLaw
from cppi.quant.markets.merton import Merton
from cppi.quant.markets.put_table import Axes, PutTable
from cppi.quant.options.characteristic import Complexes, heston_exponents
from cppi.quant.options.far_tail import far_puts
from cppi.quant.options.fourier import fourier_puts

# Below this chance the plain integral's rounding starts to show, and below the second it is all that is left.
_FAR, _NOISE = 1e-6, 1e-11
_VARIANCE_SPACING, _STRIKE_SPACING = 0.2, 0.1
# A step's least variance, in years: an annual volatility of 0.1% keeps the integrals finite.
_LEAST_VARIANCE = 1e-6


@dataclass(frozen=True)
class HestonLaw:
    """A mixture of two laws: without a jump in the step, and with one or more. Each is smooth in logs alone."""

    law: VarianceLaw
    opening: float
    """Today's variance."""
    jumps: Merton | None
    years: float
    refinement: int = 0

    def put(self, strike: float) -> tuple[float, float]:
        """P(X < strike) and E[(strike − X)⁺], from today's variance."""
        chance = price = 0.0
        for with_jump, weight, mean in self._parts:
            if (scaled := strike / mean) > 0:
                found = self._outside(with_jump, np.array([self.opening]), np.array([scaled]))
                chance += weight * (1 - found[0].item() if scaled > 1 else found[0].item())
                price += weight * mean * (found[1].item() + max(scaled - 1, 0.0))
        return chance, price

    def tabulated_put(self, strikes: Floats, variances: Floats) -> tuple[Floats, Floats]:
        chances, prices = np.zeros_like(strikes), np.zeros_like(strikes)
        for table, (_, weight, mean) in zip(self._tables, self._parts, strict=True):
            found = table.put(strikes / mean, variances)
            chances += weight * found[0]
            prices += weight * mean * found[1]
        return chances, prices

    @cached_property
    def axes(self) -> Axes:
        law, finer = self.law, 2 ** (-self.refinement / 2)
        duration, usual = float(law.duration(self.years)), max(self.opening, law.long_run, _LEAST_VARIANCE)
        # At this variance and below, most of a step's variance comes from the pull towards the long run.
        offset = max(law.long_run * (self.years / duration - 1), 1e-3 * usual)
        # The variance's tail is exponential, with this scale after thirty years.
        scale = law.vol_of_vol**2 * float(law.duration(30.0)) / 2
        highest = min(1.5 * usual + 30 * scale + 8 * math.sqrt(scale * usual), 2000.0)
        count = max(int(math.log1p(highest / offset) / (_VARIANCE_SPACING * finer)) + 2, 4)
        return Axes(offset, _VARIANCE_SPACING * finer, count, math.sqrt(offset * duration), _STRIKE_SPACING * finer)

    @cached_property
    def _parts(self) -> list[tuple[bool, float, float]]:
        """Whether each has a jump, its probability, and its mean growth."""
        if self.jumps is None:
            return [(False, 1.0, 1.0)]
        expected, mean_jump = self.jumps.intensity * self.years, self.jumps.mean_jump
        some = -math.expm1(-expected)
        parts = [(True, some, -math.expm1(-expected * (1 + mean_jump)) / some)]
        return parts if expected > 500 else [(False, math.exp(-expected), math.exp(-expected * mean_jump)), *parts]

    @cached_property
    def _tables(self) -> list[PutTable]:
        return [PutTable.of(self._axes_of(part[0]), partial(self._outside, part[0])) for part in self._parts]

    def _axes_of(self, with_jump: bool) -> Axes:
        if not with_jump or self.jumps is None:
            return self.axes
        # A jump's spread hides the small variances; one of nearly fixed size needs close strikes far from the money.
        spread, size, axes = self.jumps.jump_volatility, abs(self.jumps.jump_mean), self.axes
        offset = axes.offset + spread**2 / self.years / 2
        count = int(math.log1p(axes.variances()[-1] / offset) / axes.variance_spacing) + 4
        width = math.sqrt(offset * self.years)
        spacing = axes.strike_spacing * min(max(2 * width / max(size, 1e-9), 0.1), 1.0)
        return Axes(offset, axes.variance_spacing, count, width, spacing)

    def _outside(self, with_jump: bool, variances: Floats, strikes: Floats) -> tuple[Floats, Floats]:
        """The chances and prices of puts, or of calls if the strikes are above 1, by variance and strike."""
        exponent = partial(self._exponent, with_jump, variances)
        chances, prices = fourier_puts(exponent, strikes)
        if strikes[0] > 1:
            return _without_noise(1 - chances, prices - (strikes - 1))
        if with_jump:
            return _without_noise(chances, prices)
        if (far := chances < _FAR).any():
            columns = far.any(axis=0)
            found = far_puts(exponent, strikes[columns], self._lowest_power)
            chances[far], prices[far] = (figures[far[:, columns]] for figures in found)
        return chances, prices

    def _exponent(self, with_jump: bool, variances: Floats, u: Complexes) -> Complexes:
        a, b = heston_exponents(u, self.years, *self.law)
        exponents = a + b * variances[:, None] - 0.5 * u * (u + 1j) * 1e-6 * _LEAST_VARIANCE * self.years
        if not with_jump or self.jumps is None:
            return exponents
        jumps, mean = self.jumps, self._parts[-1][2]
        expected, log_jump = (
            jumps.intensity * self.years,
            1j * u * jumps.jump_mean - (u * jumps.jump_volatility) ** 2 / 2,
        )
        # ln(exp(x) − 1) for x = expected × φ(jump), in forms that neither overflow nor lose a tiny x.
        x = expected * np.exp(log_jump)
        small, large = np.abs(x) < 1e-9, x.real > 30
        ratios = np.log(expm1(np.where(small | large, 1.0, x)) / np.where(small | large, math.e - 1, x))
        some = np.where(large, x, math.log(expected) + log_jump + ratios)
        some -= expected + math.log(-math.expm1(-expected)) + 1j * u * (expected * jumps.mean_jump + math.log(mean))
        return exponents + some

    @cached_property
    def _lowest_power(self) -> float:
        """Below it E[X^power] is infinite (Andersen and Piterbarg 2007)."""
        _, pull, noise, correlation = self.law

        def explosion_rate(power: float) -> float:
            slope = correlation * noise * power - pull
            discriminant = slope**2 - noise**2 * power * (power - 1)
            root = math.sqrt(abs(discriminant))
            if discriminant < 0:
                return root / (2 * math.atan2(root, slope))
            return root / (2 * math.atanh(root / slope)) if slope > root > 0 else 0.0

        if explosion_rate(-1e5) * self.years <= 1:
            return -1e5
        return float(brentq(lambda power: explosion_rate(power) * self.years - 1, -1e5, -1e-12))


def _without_noise(chances: Floats, prices: Floats) -> tuple[Floats, Floats]:
    """From the first figure that is only rounding, each row falls by half at every strike."""
    noisy = np.maximum.accumulate((chances < _NOISE) | (prices < _NOISE / 50), axis=1)
    shrunk = 0.5 ** np.cumsum(noisy, axis=1)
    return np.where(noisy, _NOISE * shrunk, chances), np.where(noisy, _NOISE / 50 * shrunk, prices)
