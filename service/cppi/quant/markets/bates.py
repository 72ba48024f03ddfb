"""Bates's (1996) stochastic volatility with jumps."""

from typing import Literal

from cppi.quant.markets.diffusion import Intensity
from cppi.quant.markets.heston import Heston
from cppi.quant.markets.merton import JumpMean, JumpVolatility, Merton


class Bates(Heston):
    """Heston's model with Merton's compensated, normally distributed log jumps."""

    type: Literal["bates"] = "bates"  # type: ignore[assignment]
    intensity: Intensity
    """Jumps a year."""
    jump_mean: JumpMean
    """Of the log jump: −0.15 is a fall of about 14%."""
    jump_volatility: JumpVolatility
    """The standard deviation of the log jump."""

    @property
    def jumps(self) -> Merton | None:
        sizes = {"jump_mean": self.jump_mean, "jump_volatility": self.jump_volatility}
        jumps = Merton.model_validate({"volatility": 0.0, "intensity": self.intensity, **sizes})
        return jumps if jumps.jumps_per_year else None

    @property
    def upward_jump_entropy(self) -> float:
        return self.jumps.upward_jump_entropy if self.jumps else 0.0
