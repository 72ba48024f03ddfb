"""GARCH(1,1) (Bollerslev 1986) and its asymmetric form, GJR (Glosten, Jagannathan and Runkle 1993)."""

from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.base import Floats, Notice
from cppi.quant.models.base import FittedVolatility, Simulator, Volatility
from cppi.quant.models.volatility.garch_optimiser import RETRY_STARTS, STARTS, maximise
from cppi.quant.models.volatility.garch_recursion import Recursion, filter_variance, simulate_sigma
from cppi.quant.series.periods import Sample

Errors = Literal["normal", "t"]


class FittedGarch(FittedVolatility):
    omega: float
    alpha: float
    gamma: float | None
    """The extra weight on a loss; None in the symmetric model."""
    beta: float
    nu: float | None
    presample_variance: float
    centre: float
    """The mean from which the recursion measures its shocks."""
    steps_per_period: int = 1
    """Above 1, the recursion runs on the observations within periods, and its parameters are theirs."""

    @property
    def recursion(self) -> Recursion:
        return Recursion(self.omega, self.alpha + (self.gamma or 0.0), self.alpha, self.beta)

    def filter(self, sample: Sample) -> Floats:
        recursion = self.recursion
        first = self.omega + recursion.persistence * self.presample_variance
        if self.steps_per_period == 1 or sample.fine is None:
            return np.sqrt(filter_variance(sample.losses - self.centre, recursion, first))
        next_step = filter_variance(sample.fine.losses - self.centre, recursion, first)[sample.fine.marks]
        carried = np.cumsum(recursion.persistence ** np.arange(self.steps_per_period))
        return np.sqrt(carried[-1] * next_step + self.omega * carried[:-1].sum())

    def simulator(self, sample: Sample) -> Simulator:
        by_period = self
        if self.steps_per_period > 1:
            by_period = estimate(sample.losses, self.gamma is not None, self.nu is not None)
        return Simulator(partial(simulate_sigma, by_period.recursion), float(self.filter(sample)[-1]))

    def parameters(self) -> dict[str, Any]:
        hidden = {"presample_variance", "centre"} | ({"steps_per_period"} if self.steps_per_period == 1 else set())
        return self.model_dump(exclude=hidden, exclude_none=True)

    def notices(self) -> list[Notice]:
        notices = []
        if self.recursion.persistence >= 0.9999:
            message = (
                "The volatility's persistence is at its bound of 1: a change in it never fades in this fit. "
                "That often means a change of regime; consider a later `start`."
            )
            notices.append(Notice(code="persistence_at_bound", message=message))
        if self.recursion.on_loss == 0:
            message = (
                "This fit finds that a loss does not raise the volatility, so its forecast ignores recent losses. "
                "A longer history may show otherwise, and the `ewma` volatility always reacts."
            )
            notices.append(Notice(code="no_clustering", message=message))
        return notices


def estimate(losses: Floats, asymmetric: bool, student: bool) -> FittedGarch:
    mean = float(losses.sum()) / len(losses)
    shocks = losses - mean
    variance = float(np.square(shocks).sum()) / len(losses)
    for starts in (STARTS, RETRY_STARTS):
        theta, log_likelihood = maximise(shocks / variance**0.5, asymmetric, student, starts)
        if log_likelihood > -np.inf:
            shift, omega, on_loss, on_gain, beta, nu = theta.tolist()
            mu = mean + shift * variance**0.5
            return FittedGarch(
                mu=mu,
                omega=omega * variance,
                alpha=on_gain,
                gamma=on_loss - on_gain if asymmetric else None,
                beta=beta,
                nu=nu if student else None,
                presample_variance=variance,
                centre=mu,
            )
    raise InvalidInput(
        "fit_failed",
        f"The GARCH likelihood did not converge from any of {len(STARTS) + len(RETRY_STARTS)} starts. "
        "Look for stale or wrong prices, or choose the `ewma` volatility.",
    )


class _GarchFamily(Volatility):
    errors: Errors = "normal"
    """The law that the likelihood assumes. The model's tail is fitted afterwards, whatever this is."""
    sampling: Literal["period", "finest"] = "period"
    """`finest` fits the observations within periods, such as days, and sums their forecasts over a period."""
    fitted_type: ClassVar = FittedGarch
    asymmetric: ClassVar[bool]

    @property
    def uses_fine_data(self) -> bool:
        return self.sampling == "finest"

    def fit(self, sample: Sample) -> FittedGarch:
        fine = sample.fine
        fitted = estimate(fine.losses if fine else sample.losses, self.asymmetric, self.errors == "t")
        if not self.uses_fine_data:
            return fitted
        return fitted.model_copy(
            update={"mu": float(sample.losses.mean()), "steps_per_period": fine.per_period if fine else 1}
        )

    def seconds_to_fit(self, observations: int) -> float:
        return 2e-4 + (1.5e-6 if self.errors == "t" else 8e-7) * observations


class Garch(_GarchFamily):
    """GARCH(1,1) with a constant mean."""

    type: Literal["garch"] = "garch"
    asymmetric: ClassVar[bool] = False


class Gjr(_GarchFamily):
    """GARCH(1,1) in which a loss raises the variance by more than a gain does."""

    type: Literal["gjr"] = "gjr"
    asymmetric: ClassVar[bool] = True
