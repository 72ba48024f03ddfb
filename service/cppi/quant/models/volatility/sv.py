"""Stochastic volatility (Taylor 1994), as in Xing et al. (2014): the log variance is an unobserved autoregression."""

import math
from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.base import Floats, Notice
from cppi.quant.models.base import FittedVolatility, Simulator, Volatility
from cppi.quant.models.volatility.convergence import LEAST_ESS, MOST_R_HAT, PosteriorSummary, summarise
from cppi.quant.models.volatility.sv_filter import FilterOutput, SvParameters, run_filter
from cppi.quant.models.volatility.sv_likelihood import MOST_PHI, MOST_SPREAD, maximum_likelihood
from cppi.quant.models.volatility.sv_posterior import sample_posterior
from cppi.quant.models.volatility.sv_simulation import simulate_sv
from cppi.quant.models.volatility.zero_returns import ZEROS_SKIPPED, observed, standardise
from cppi.quant.series.periods import Sample


class FittedSv(FittedVolatility):
    v: float
    """The mean of ln sigma²."""
    phi: float
    tau: float
    skips_zeros: bool = False
    """Whether a loss of exactly 0 counts as not observed."""
    summaries: dict[str, PosteriorSummary] | None = None
    """After MCMC, whose posterior means the parameters are."""

    def filter(self, sample: Sample) -> Floats:
        return self._filtered(sample).sigmas

    def simulator(self, sample: Sample) -> Simulator:
        filtered = self._filtered(sample)
        from_sigma = partial(simulate_sv, self._parameters, filtered.uncertainty)
        return Simulator(from_sigma, float(filtered.sigmas[-1]), is_markov=False)

    def parameters(self) -> dict[str, Any]:
        return self._parameters._asdict()

    def posterior(self) -> dict[str, dict[str, float]] | None:
        return self.model_dump()["summaries"]

    def notices(self) -> list[Notice]:
        messages = {}
        unmixed = [
            f"{name} has ESS {summary.ess:.0f} and R-hat {summary.r_hat:.3f}"
            for name, summary in (self.summaries or {}).items()
            if not summary.mixed
        ]
        if unmixed:
            messages["chains_not_mixed"] = (
                f"The chains have not mixed: {'; '.join(unmixed)}, where at least {LEAST_ESS} and at most {MOST_R_HAT} "
                'are wanted. The posterior means are uncertain; compare with `estimator` "ml".'
            )
        if self.phi > MOST_PHI - 1e-9:
            messages["persistence_at_bound"] = (
                "phi is at its bound: shocks to the volatility never fade in this fit. "
                "That often means a change of regime; consider a later `start`."
            )
        if self._parameters.spread > MOST_SPREAD - 1e-9:
            messages["volatility_at_bound"] = (
                "The fitted volatility swings as widely as the model allows. Look for stale or wrong prices."
            )
        if self.phi == 0:
            messages["no_clustering"] = (
                "phi is 0: this fit finds no lasting change in volatility, so its forecast ignores recent losses."
            )
        notices = [Notice(code=code, message=message) for code, message in messages.items()]
        return [*notices, ZEROS_SKIPPED] if self.skips_zeros else notices

    @property
    def _parameters(self) -> SvParameters:
        return SvParameters(self.mu, self.v, self.phi, self.tau)

    def _filtered(self, sample: Sample) -> FilterOutput:
        return run_filter(observed(sample.losses, self.skips_zeros), self._parameters)


class Sv(Volatility):
    """Stochastic volatility. Sigma is the root of the variance predicted from earlier losses alone."""

    type: Literal["sv"] = "sv"
    estimator: Literal["ml", "mcmc"] = "ml"
    """Maximum likelihood, or the posterior mean from four Markov chains."""
    fitted_type: ClassVar = FittedSv

    def fit(self, sample: Sample) -> FittedSv:
        losses, mean, deviation, skips_zeros = standardise(sample.losses)
        found = sample_posterior(losses) if self.estimator == "mcmc" else maximum_likelihood(losses)
        if found is None:
            raise InvalidInput(
                "fit_failed",
                "The stochastic volatility likelihood has no maximum that could be found. "
                "Look for stale or wrong prices, or choose the `ewma` volatility.",
            )
        rescaled = np.asarray(found) * [deviation, 1, 1, 1] + [mean, 2 * math.log(deviation), 0, 0]
        by_name = dict(zip(SvParameters._fields, np.moveaxis(rescaled, -1, 0), strict=True))
        summaries = {name: summarise(draws) for name, draws in by_name.items()} if self.estimator == "mcmc" else None
        means = {name: float(values.mean()) for name, values in by_name.items()}
        return FittedSv(**means, skips_zeros=skips_zeros, summaries=summaries)

    def seconds_to_fit(self, observations: int) -> float:
        return 1.0 + 3e-3 * observations if self.estimator == "mcmc" else 0.03 + 1.4e-4 * observations
