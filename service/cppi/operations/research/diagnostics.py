"""How well a model fits the series that it was estimated on."""

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.base import Floats, Notice, distinct
from cppi.quant.diagnostics.statistics import MOST_CELLS, describe
from cppi.quant.diagnostics.tail_plots import mean_excess, quantile_plot, threshold_stability
from cppi.quant.series.calendar import to_dates
from cppi.quant.strategies.limits import unbounded_if_none
from cppi.runtime.context import Context, default_context
from cppi.runtime.fail_on import accepted
from cppi.runtime.fitting import Fitted, extrapolated_alpha, fit_series
from cppi.schemas.diagnostics import DiagnosticsRequest, DiagnosticsResponse, InSample


def diagnostics(request: DiagnosticsRequest, context: Context | None = None) -> DiagnosticsResponse:
    """The returns' statistics and tests, the fit, and the data of the figures by which to judge it."""
    context = context or default_context()
    fitted = fit_series(request.series, request.model, request.rebalance, request.week_ends, context)
    fit, probability = fitted.entry.fit, request.rule.period_alpha(request.alpha)
    _check_lags(request.lags, fit.observations)
    losses = fitted.periods.sample("simple").losses
    sigmas = fit.volatility.filter(fitted.sample)[:-1]
    residuals = (fitted.sample.losses - fit.volatility.mu) / sigmas
    in_sample = _in_sample(request, fitted, losses, sigmas)
    statistics, notices = describe(-losses, request.lags, "returns")
    residual_statistics, residual_notices = describe(residuals, request.lags, "residuals")
    if None in in_sample.multiplier:
        message = "In some periods even the bad case beats cash, so the multiplier has no bound. Lower `alpha`."
        notices.append(Notice(code="no_bound", message=message))
    notices += extrapolated_alpha(probability, fit.observations)
    response = DiagnosticsResponse(
        statistics=statistics,
        residual_statistics=residual_statistics,
        model=fitted.summary,
        mean_excess=mean_excess(residuals),
        threshold_stability=threshold_stability(residuals, probability),
        qq=quantile_plot(residuals, fit.tail),
        in_sample=in_sample,
        alpha=request.alpha,
        period_alpha=probability,
        rebalance=fitted.periods.rebalance,
        as_of=fitted.periods.as_of,
        warnings=distinct(fitted.notices(probability) + notices + residual_notices),
    )
    return accepted(request, context, response)


def _check_lags(lags: int, observations: int) -> None:
    most = max(MOST_CELLS // observations, DiagnosticsRequest.model_fields["lags"].default)
    if lags > most:
        raise InvalidInput(
            "too_much_work",
            f"With {observations} periods, `lags` can be at most {most}. Lower it, or send a shorter history.",
            loc=["lags"],
        )


def _in_sample(request: DiagnosticsRequest, fitted: Fitted, losses: Floats, sigmas: Floats) -> InSample:
    periods, rule = fitted.periods, request.rule
    quantiles = rule.losses(fitted.entry.fit.law, sigmas, request.alpha)
    allowed = rule.multiplier(quantiles, periods.interest(request.rate))
    multipliers = np.minimum(allowed, unbounded_if_none(request.max_multiplier))
    return InSample(
        dates=None if periods.days is None else to_dates(periods.days[1:][~periods.gaps]),
        loss=losses.tolist(),
        volatility=sigmas.tolist(),
        loss_quantile=quantiles.tolist(),
        multiplier=[None if value == np.inf else value for value in multipliers.tolist()],
        breaches=int(np.count_nonzero(losses > quantiles)),
        expected_breaches=len(losses) * rule.period_alpha(request.alpha),
    )
