"""Puts from a characteristic function φ, by Lewis's (2001) integral and Filon's quadrature.

With X of mean 1 and k = ln K,

    E[min(X, K)] = √K / π  ∫₀^∞ Re[exp(−i u k) φ(u − i/2)] / (u² + ¼) du.

On each panel the part that does not depend on the strike is expanded in Legendre polynomials, whose integrals against
the wave are spherical Bessel functions. So a far strike costs no more than a near one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from cppi.errors import InvalidInput
from cppi.quant.base import Floats
from cppi.quant.options.characteristic import Complexes

LogCharacteristic = Callable[[Complexes], Complexes]
"""From a vector of arguments to ln φ at each, along the last axis. Leading axes hold further laws."""

ORDER = 16
_POINTS, _WEIGHTS = legendre.leggauss(ORDER)
_DEGREES = np.arange(ORDER)
# From values at the points to Legendre coefficients, times the 2 (−i)ⁿ of their integrals against a wave.
_EXPANSION = _WEIGHTS[:, None] * legendre.legvander(_POINTS, ORDER - 1) * (2 * _DEGREES + 1) * (-1j) ** _DEGREES
_EDGES = np.concatenate(([0.0], 2.0 ** np.arange(-1, 31)))
_MOST_PANELS = 2000
_LARGEST_ERROR = 1e-7
_WEIGHTS_AT_ONCE = 500_000


@dataclass(frozen=True)
class Panels:
    """Intervals of u. Each has a carrier: the frequency of φ's own wave there, which is integrated exactly too."""

    centres: Floats
    half_widths: Floats
    carriers: Floats

    @cached_property
    def arguments(self) -> Complexes:
        """Where φ is needed, as one vector."""
        return (self.centres[:, None] + self.half_widths[:, None] * _POINTS).ravel() - 0.5j

    @cached_property
    def _factors(self) -> Complexes:
        widths = self.half_widths[:, None]
        scales = (widths / np.pi * np.exp(-1j * self.carriers[:, None] * widths * _POINTS)).ravel()
        return (scales / (self.arguments.real**2 + 0.25)).astype(np.complex128)

    def coefficients(self, values: Complexes) -> Complexes:
        """Of the integrand, by panel and degree, from φ at `arguments`."""
        expanded: Any = (values * self._factors).reshape(-1, ORDER) @ _EXPANSION
        return expanded.reshape(*values.shape[:-1], -1, ORDER)

    def errors(self, values: Complexes) -> Floats:
        """A cautious estimate for each panel: its last two coefficients, in the worst of the laws."""
        last = np.abs(self.coefficients(values)[..., -2:]).sum(axis=-1)
        return last.reshape(-1, len(self.centres)).max(axis=0)

    def weights(self, strikes: Floats) -> Floats:
        """A row for each strike, for `expected_minimum`. They serve every law that these panels resolve."""
        logs = np.log(strikes)[:, None]
        bessels = _spherical_bessels((logs - self.carriers) * self.half_widths)
        waves = np.sqrt(strikes)[:, None] * np.exp(1j * logs * self.centres)
        weights = np.multiply(np.moveaxis(bessels, 0, -1), waves[..., None], order="C")
        return weights.reshape(len(strikes), -1).view(np.float64)

    def expected_minimum(self, values: Complexes, weights: Floats) -> Floats:
        """E[min(X, strike)], from φ at `arguments`. It is linear in φ, so derivatives of φ give its derivatives."""
        return self.coefficients(values).reshape(values.shape).view(np.float64) @ weights.T


def fourier_puts(log_characteristic: LogCharacteristic, strikes: Floats) -> tuple[Floats, Floats]:
    """P(X < strike) and E[(strike − X)⁺], shaped as the laws' leading axes and then as `strikes`.

    Errors are absolute, near 1e-13 in the price and 1e-11 in the probability: smaller results are rounding noise.
    """
    strikes = np.asarray(strikes, dtype=np.float64)
    panels = adapted_panels(log_characteristic)
    values = np.exp(log_characteristic(panels.arguments))
    # The second is the integrand of K d/dK E[min(X, K)] = K P(X > K).
    both = np.stack((values, values * (1 - 1j * panels.arguments)))
    positive = np.where(strikes > 0, strikes, 1.0).ravel()
    blocks = np.array_split(positive, 1 + len(positive) * len(panels.arguments) // _WEIGHTS_AT_ONCE)
    found = np.concatenate([panels.expected_minimum(both, panels.weights(block)) for block in blocks], axis=-1)
    chances = np.clip(1 - found[1] / positive, 0.0, 1.0)
    prices = np.clip(positive - found[0], np.maximum(positive - 1, 0.0), positive)
    shape = (*values.shape[:-1], *strikes.shape)
    return chances.reshape(shape) * (strikes > 0), prices.reshape(shape) * (strikes > 0)


def adapted_panels(log_characteristic: LogCharacteristic, tolerance: float = 1e-11) -> Panels:
    """Panels that double in width until φ has died away, each halved until its error is within the tolerance."""
    sizes = np.real(log_characteristic(_EDGES - 0.5j)).reshape(-1, len(_EDGES)).max(axis=0)
    # One edge to spare, because jumps of nearly one size make |φ| dip and come back.
    edges = _EDGES[: np.flatnonzero(sizes > np.log(tolerance) - 7).max(initial=0) + 3]
    centres, half_widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    kept: list[Floats] = []
    while True:
        panels, errors = _measured(log_characteristic, centres, half_widths)
        # The probability's integrand is u times the price's.
        rough = errors * np.clip(centres, 1.0, 1e3) > tolerance
        if sum(part.shape[1] for part in kept) + len(centres) + rough.sum() > _MOST_PANELS:
            _check_error(float(errors.sum()))
            rough[:] = False
        kept.append(np.stack((centres, half_widths, panels.carriers))[:, ~rough])
        if not rough.any():
            return Panels(*np.concatenate(kept, axis=1))
        centres, quarters = centres[rough], half_widths[rough] / 2
        centres, half_widths = np.concatenate((centres - quarters, centres + quarters)), np.tile(quarters, 2)


def _measured(log_characteristic: LogCharacteristic, centres: Floats, half_widths: Floats) -> tuple[Panels, Floats]:
    """These panels, each with the carrier of the law that is largest there, and their errors."""
    logs = log_characteristic(Panels(centres, half_widths, np.zeros_like(centres)).arguments)
    by_panel = logs.reshape(-1, len(centres), ORDER)
    phases = by_panel[by_panel[:, :, 0].real.argmax(axis=0), np.arange(len(centres))].imag
    panels = Panels(centres, half_widths, (phases[:, -1] - phases[:, 0]) / (2 * _POINTS[-1] * half_widths))
    return panels, panels.errors(np.exp(logs))


def _check_error(error: float) -> None:
    if not error <= _LARGEST_ERROR:
        raise InvalidInput(
            "unsupported_terms",
            "Options in this market cannot be priced accurately, because its returns fall on a few exact values. "
            "Give it more `volatility`, or a `jump_volatility` above 0.",
        )


def _spherical_bessels(x: Floats) -> Floats:
    """j₀ to j₁₅ along a new first axis. SciPy's take ten times as long, since they compute each order afresh."""
    found = np.empty((ORDER, *x.shape))
    small = np.abs(x) < ORDER / 2
    found[:, small], found[:, ~small] = _recur_down(x[small]), _recur_up(x[~small])
    return found


def _recur_up(x: Floats) -> Floats:
    found, inverse = np.empty((ORDER, len(x))), 1 / x
    found[0] = np.sin(x) * inverse
    found[1] = (found[0] - np.cos(x)) * inverse
    for order in range(1, ORDER - 1):
        found[order + 1] = (2 * order + 1) * inverse * found[order] - found[order - 1]
    return found


def _recur_down(x: Floats) -> Floats:
    """On jₙ(x) / xⁿ, from the power series of the two highest orders."""
    found, square = np.empty((ORDER, len(x))), x * x
    for order in (ORDER - 1, ORDER - 2):
        series = np.ones_like(x)
        for term in range(18, 0, -1):
            series = 1 - series * square * (0.5 / (term * (2 * (order + term) + 1)))
        found[order] = series / np.prod(np.arange(1.0, 2 * order + 2, 2))
    for order in range(ORDER - 2, 0, -1):
        found[order - 1] = (2 * order + 1) * found[order] - square * found[order + 1]
    power = np.ones_like(x)
    for order in range(1, ORDER):
        power *= x
        found[order] *= power
    return found
