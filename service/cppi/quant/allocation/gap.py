"""Gap risk: that one period's loss breaks the floor (Balder, Brandl and Mahayni 2009)."""

from dataclasses import dataclass
from typing import Protocol

from cppi.quant.base import Notice
from cppi.quant.models.model import Fit


class PeriodLoss(Protocol):
    """The law of the risky asset's simple loss over the next period."""

    def exceedance(self, loss: float) -> float:
        """The probability of a greater loss."""

    def mean_excess(self, loss: float) -> float:
        """E[(x − loss)⁺]."""


@dataclass(frozen=True)
class NextLoss:
    """A fit's forecast for the period after its sample."""

    fit: Fit

    def exceedance(self, loss: float) -> float:
        return self.fit.law.exceedance(self.fit.sigma, loss)

    def mean_excess(self, loss: float) -> float:
        return self.fit.law.mean_excess(self.fit.sigma, loss)


@dataclass(frozen=True)
class Gap:
    probability: float
    breach_loss: float | None
    """The simple loss beyond which the floor breaks."""
    expected_shortfall: float | None
    """The mean amount under the floor, given a breach."""
    notices: tuple[Notice, ...] = ()


def breach_loss(cushion: float, exposure: float, interest: float) -> float:
    return min(max(cushion * (1 + interest) / exposure - interest, -1e100), 1e100)


def gap_probability(law: PeriodLoss, cushion: float, exposure: float, interest: float) -> float:
    return law.exceedance(breach_loss(cushion, exposure, interest)) if exposure > 0 else float(cushion < 0)


def next_gap(law: PeriodLoss, cushion: float, exposure: float, interest: float) -> Gap:
    probability = gap_probability(law, cushion, exposure, interest)
    if exposure <= 0:
        message = "Nothing is in the risky asset, so no loss changes the cushion and there is no breach loss."
        shortfall = -cushion * (1 + interest) if cushion < 0 else None
        return Gap(probability, None, shortfall, (Notice(code="no_exposure", message=message),))
    loss = breach_loss(cushion, exposure, interest)
    if probability > 1e-300:
        return Gap(probability, loss, exposure * law.mean_excess(loss) / probability)
    reason = "more than everything" if loss >= 1 else "beyond what this model allows or can resolve"
    message = f"A breach needs a loss of {loss:.1%}, {reason}, so there is no expected shortfall."
    return Gap(probability, loss, None, (Notice(code="no_breach_possible", message=message),))
