"""A strategy's course along a block of paths."""

from dataclasses import dataclass

from cppi.quant.base import Floats
from cppi.quant.rates.base import RatePaths


@dataclass(frozen=True)
class PortfolioPaths:
    """In units of the safe asset. Rows are dates or periods."""

    floor: float
    surpluses: Floats
    """The value less the floor."""
    exposures: Floats
    signals: Floats
    safe: Floats
    """The safe asset's price."""
    rates: RatePaths
