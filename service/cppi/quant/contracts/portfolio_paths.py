"""A strategy's course along a block of paths."""

from dataclasses import dataclass

from cppi.quant.base import Flags, Floats
from cppi.quant.rates.base import RatePaths


@dataclass(frozen=True)
class PortfolioPaths:
    """In units of the safe asset. Rows are dates or periods."""

    floors: Floats
    """Without any ratchet, in one column or one for each path."""
    guarantees: Floats
    """A maturity guarantee's amount, in money: on each date, or where the floor stands for it just on the last."""
    surpluses: Floats
    """The value less the floor."""
    exposures: Floats
    signals: Floats
    safe: Floats
    """The safe asset's price."""
    rates: RatePaths
    locked: Flags
    """By path, whether a `cash_lock` was met."""
    fees: Floats
    """Taken at each period's end. It has no rows unless it was asked for."""
    first_date: int
    """1 if today is no rebalancing date."""
