"""Far out-of-the-money puts to full relative precision, on a contour near the saddle point (Lord and Kahl 2007).

With M(s) = E[X^s] and s = a + iu for any a < 0 at which M is finite,

    P(X < K) = 1/π ∫₀^∞ Re[M(s) K^−s / −s] du,        E[(K − X)⁺] = 1/π ∫₀^∞ Re[M(s) K^(1−s) / (s (s − 1))] du.

Rounding errors are relative to Chernoff's bound M(a) K^−a, so each strike takes the a that makes it least.
"""

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.options.fourier import LogCharacteristic, Panels

# A bound below this is taken for the figure itself: the panels no longer resolve the wave, and nothing rests on it.
_NEGLIGIBLE_LOG = -70.0
_STEEPEST = 4096.0


def far_puts(log_characteristic: LogCharacteristic, strikes: Floats, lowest_power: float) -> tuple[Floats, Floats]:
    """P(X < strike) and E[(strike − X)⁺], by law and by strike below 1. M is finite above `lowest_power`."""
    steepest = min(-0.9 * lowest_power, _STEEPEST)
    powers = -steepest * np.append([1.0, 0.85], 0.65 ** np.arange(1, 18))
    powers = powers[(powers < -0.5) | (powers == powers[0])]
    log_moments = log_characteristic(-1j * powers).real
    bounds = log_moments[:, :, None] - powers[:, None] * np.log(strikes)
    choices, least = bounds.argmin(axis=1), bounds.min(axis=1)
    panels = _panels(log_characteristic, min(0.05 * steepest, 4.0))
    weights, frequencies = panels.weights(strikes), panels.arguments.real
    chances, prices = np.ones_like(least), strikes / (1 - powers[choices])
    for choice in np.unique(choices[least > _NEGLIGIBLE_LOG]):
        chosen = (choices == choice) & (least > _NEGLIGIBLE_LOG)
        laws, power = np.flatnonzero(chosen.any(axis=1)), powers[choice] + 1j * frequencies
        logs = log_characteristic(-1j * power)[laws] - log_moments[laws, choice, None]
        # `Panels` integrates against √K / (u² + ¼), which is taken out again.
        values = np.exp(logs) * ((frequencies**2 + 0.25) / -power)
        found = panels.expected_minimum(np.stack((values, values / (1 - power))), weights) / np.sqrt(strikes)
        chances[chosen], prices[chosen] = found[0][chosen[laws]], (found[1] * strikes)[chosen[laws]]
    sizes = np.exp(least)
    return sizes * np.clip(chances, 1e-9, 1.0), sizes * np.clip(prices, 1e-12 * strikes, strikes)


def _panels(log_characteristic: LogCharacteristic, first_width: float) -> Panels:
    """Each is √2 times as wide as the last, until the slowest of the laws has died away."""
    edges = first_width * 2.0 ** np.arange(0, 22, 0.5)
    alive = log_characteristic(edges.astype(np.complex128)).real.max(axis=0) > -40
    edges = np.append(0.0, edges[: np.flatnonzero(alive).max(initial=0) + 3])
    return Panels((edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2, np.zeros(len(edges) - 1))
