"""Coverage tests of a user's own forecasts."""

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.backtest.coverage import assess
from cppi.quant.base import Floats, Notice
from cppi.runtime.context import Context
from cppi.runtime.fail_on import check_warnings
from cppi.schemas.coverage import CoverageRequest, CoverageResponse
from cppi.settings import read_settings

_SIGN_CONVENTION = "A loss is positive here: send a value at risk of −2% as 0.02, and each loss as minus the return."


def coverage(request: CoverageRequest, context: Context | None = None) -> CoverageResponse:
    """Whether the losses exceeded their quantiles as often, as randomly and as far as was promised."""
    settings = context.settings if context else read_settings()
    _check_lengths(request, settings.max_observations)
    losses, quantiles = np.array(request.loss, dtype=np.float64), np.array(request.loss_quantile, dtype=np.float64)
    shortfalls = None if request.expected_shortfall is None else np.array(request.expected_shortfall, dtype=np.float64)
    _check_signs(quantiles, shortfalls)
    found = assess(losses, quantiles, request.alpha, shortfalls)
    doubts = _doubts(losses, quantiles, shortfalls, request.alpha)
    check_warnings(doubts + found.warnings, request.fail_on, settings)
    return CoverageResponse(**dict(found) | {"warnings": doubts + found.warnings})


def _check_lengths(request: CoverageRequest, limit: int) -> None:
    periods = len(request.loss)
    if periods > limit:
        raise InvalidInput(
            "too_many_observations", f"There are {periods} losses, and the limit is {limit}. Send fewer."
        )
    for field in ("loss_quantile", "expected_shortfall"):
        forecasts = getattr(request, field)
        if forecasts is not None and len(forecasts) != periods:
            detail = f"`loss` has {periods} entries and `{field}` has {len(forecasts)}. Give one for each period."
            raise InvalidInput("length_mismatch", detail, loc=[field])


def _check_signs(quantiles: Floats, shortfalls: Floats | None) -> None:
    for field, forecasts in (("loss_quantile", quantiles), ("expected_shortfall", shortfalls)):
        if forecasts is not None and forecasts.min() < 0 and forecasts.max() <= 0:
            raise InvalidInput("suspect_sign", f"`{field}` is negative throughout. {_SIGN_CONVENTION}", loc=[field])
    if shortfalls is not None and (below := shortfalls < quantiles - 1e-9 * np.abs(quantiles)).any():
        at = int(below.argmax())
        raise InvalidInput(
            "shortfall_below_quantile",
            f"`expected_shortfall[{at}]` is {shortfalls[at]:g}, below its quantile of {quantiles[at]:g}. "
            "It is the mean of the whole loss in a breach, not of the excess over the quantile.",
            loc=["expected_shortfall", at],
        )


def _doubts(losses: Floats, quantiles: Floats, shortfalls: Floats | None, alpha: float) -> list[Notice]:
    """Quantiles in percent beside losses in fractions would earn a green light."""
    usual = float(np.median(quantiles))
    usual_loss, largest_loss = np.quantile(np.abs(losses), [0.5, 1.0])
    # Near alpha 0.5 a quantile is rightly about 0.
    in_tail = alpha <= 0.25
    if in_tail and usual < 0:
        return [Notice(code="suspect_sign", message=f"Most quantiles are negative. {_SIGN_CONVENTION}")]
    if 0 < 10 * largest_loss < usual or (in_tail and 10 * usual < usual_loss):
        sizes = f"The largest loss or gain is {largest_loss:.3g}, and the usual quantile {usual:.3g}."
    elif shortfalls is not None and in_tail and 0 < 30 * usual < np.median(shortfalls):
        sizes = f"The usual expected shortfall is {np.median(shortfalls):.3g}, and the usual quantile {usual:.3g}."
    else:
        return []
    return [Notice(code="suspect_unit", message=f"{sizes} Check that both are in the same unit.")]
