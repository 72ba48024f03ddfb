"""Importance sampling from a defensive mixture (Hesterberg 1995): paths that pay more often, weighted back.

The sampling law mixes the true diffusion, one whose drift is tilted, and a tilted one with a crash; and it may add a
jump. A share of true paths bounds the weights of a strong change, so a poor choice costs speed and never honesty.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from cppi.quant.base import Floats
from cppi.quant.engines.monte_carlo.state_tilting import StateTilt
from cppi.quant.random.draws import Draws, Jumps

# Up to this tilt the weights are mild enough without a share of true paths.
_MILD_TILT = 1.25


def _exp(exponents: Floats) -> Floats:
    return np.exp(np.minimum(exponents, 690.0))


@dataclass(frozen=True)
class Measure:
    tilt: float = 0.0
    """The shift of a path's summed shock, in its standard deviations."""
    crash: float = 0.0
    """How far down one step's normal score is moved, on the paths that get a crash."""
    extra_jump: float | None = None
    """How far down the score of an added jump is moved, on the paths that get one."""
    shifts: tuple[float, ...] = ()
    """Shifts of the bridge's other normals, which say when along the path the shock comes."""
    spread: float = 1.0
    """Widens those normals, for a payoff that gains from ups and downs alike."""
    crash_steps: int = 1
    """The adjacent steps that share the crash, for a fund that is slow to sell."""
    state_tilt: StateTilt | None = None
    """Applied after all the rest."""

    @property
    def true_share(self) -> float:
        """Of the paths, those drawn from the true law or one close to it."""
        return (self._untilted_share or 1.0) * (1.0 if self.extra_jump is None else 0.5) / (3 if self.state_tilt else 1)

    @property
    def _untilted_share(self) -> float:
        return 0.25 if self.crash or abs(self.tilt) > _MILD_TILT else 0.0

    def apply(self, draws: Draws) -> tuple[Floats, Floats]:
        """Change fresh draws in place. A path's weight is the product of two: its diffusion's and its jumps'."""
        shocks = draws.bridge_normals[0]
        choices = draws.uniforms(1)[0] if self._untilted_share else np.ones_like(shocks)
        shocks += self.tilt * (choices >= self._untilted_share)
        weights = self._shift(draws.bridge_normals[1:]) * (
            self._crash(draws, choices) if self.crash else self.weights(shocks, 1)
        )
        return weights, np.ones_like(shocks) if self.extra_jump is None else _add_jumps(draws, self.extra_jump)

    def _crash(self, draws: Draws, choices: Floats) -> Floats:
        """The upper half of the choices gets a crash, and the place within that half says when."""
        shocks, loadings = draws.bridge_normals[0], np.sqrt(draws.layout.shares)
        crashed = np.flatnonzero(choices >= 0.5)
        length, starts = self.crash_steps, len(loadings) - self.crash_steps + 1
        steps, size = ((2 * choices[crashed] - 1) * starts).astype(np.int64), self.crash / length**0.5
        exponents = np.zeros((starts, len(shocks)))
        for later in range(length):
            draws.scores[steps + later, crashed] -= size
            shocks[crashed] -= size * loadings[steps + later]
        for later in range(length):
            exponents += (
                self.tilt * loadings[later : later + starts, None] - draws.scores[later : later + starts]
            ) * size
        exponents -= self.crash**2 / 2
        with np.errstate(over="ignore"):
            return 1 / (0.25 + (0.25 + _exp(exponents).mean(axis=0) / 2) * _exp(self.tilt * shocks - self.tilt**2 / 2))

    def _shift(self, normals: Floats) -> Floats | float:
        if not self.shifts:
            return 1.0
        before = np.square(normals).sum(axis=0)
        normals *= self.spread
        normals += np.array(self.shifts)[:, None]
        return self.spread ** len(normals) * np.exp((before - np.square(normals).sum(axis=0)) / 2)

    def weights(self, shocks: Floats, variances: Floats | float) -> Floats:
        """Of the tilt alone, given the shock summed so far and the share of the variance behind it."""
        tilted = _exp(self.tilt * shocks - self.tilt**2 * variances / 2)
        return 1 / (self._untilted_share + (1 - self._untilted_share) * tilted)


def _add_jumps(draws: Draws, shift: float) -> Floats:
    """Give half of the paths one more jump, and return every path's weight."""
    # The choice matters more than the usual jumps do, so it takes the earlier, more even Sobol dimension.
    (choices, sizes), usual = draws.uniforms(2), draws.jumps
    chosen = np.flatnonzero(choices >= 0.5)
    draws.jumps = jumps = Jumps(
        np.concatenate((usual.paths, chosen)),
        np.concatenate((usual.steps, draws.steps_at(2 * choices[chosen] - 1))),
        np.concatenate((usual.scores, ndtri(sizes[chosen]) - shift)),
    )
    ratios = _exp(-shift * jumps.scores - shift**2 / 2)
    return 2 / (1 + np.bincount(jumps.paths, ratios, draws.layout.paths) / draws.layout.expected_jumps)
