"""From an `implied` market to the calibrated one, and to the rate of its surface."""

from typing import TypeVar

import numpy as np

from cppi.operations.pricing.markets import DEFAULT_PER_YEAR
from cppi.quant.base import Notice
from cppi.quant.markets.implied import CALIBRATED_MARKETS, CalibratedMarket, ImpliedMarket
from cppi.quant.options.cleaning import CleanSurface
from cppi.quant.options.models import ModelName
from cppi.runtime.calibrations import Calibrated, Calibrator
from cppi.runtime.context import Context
from cppi.schemas.gap_risk import GapRiskRequest
from cppi.schemas.guarantee import PricingRequest

Request = TypeVar("Request", bound=PricingRequest)

# A smaller yield is within the noise of the forwards.
_NOTABLE_YIELD = 0.002
_PRICED_NOT_FORECAST = Notice(
    code="implied_probability",
    message="Option prices include a premium for crashes, so as forecasts these probabilities are likely too high.",
)


def explicit_market(spec: ImpliedMarket, model: ModelName, found: Calibrated) -> CalibratedMarket:
    """As if the calibration's `market` had been pasted into the request."""
    own = {"drift": spec.drift, "dividend_yield": spec.dividend_yield or 0.0}
    return CALIBRATED_MARKETS[model].model_validate(found.calibration.parameters | own)


def surface_notices(spec: ImpliedMarket, surface: CleanSurface, years: float) -> list[Notice]:
    notices, last, income = list(surface.notices), surface.smiles.years[-1], surface.carry.dividend_yield
    if years > last + 7 / 365:
        message = (
            f"The last usable option expires in {last:.3g} years. The model alone carries prices on to {years:.3g}."
        )
        notices.append(Notice(code="beyond_last_expiry", message=message))
    if spec.dividend_yield is None and spec.drift is None and income and abs(income) > _NOTABLE_YIELD:
        message = (
            f"The forwards imply a dividend yield of {income:.4f}, which the fund is taken to receive. If it holds the "
            "price index, set the market's `dividend_yield` to that; if not, to 0."
        )
        notices.append(Notice(code="dividends_received", message=message))
    return notices


def explicit_request(
    request: Request, years: float, context: Context, calibrator: Calibrator | None = None
) -> tuple[Request, list[Notice]]:
    """The request with the calibration's `market` for an implied one, and its `curve` if no rate is given."""
    spec = request.market
    if not isinstance(spec, ImpliedMarket):
        return request, []
    calibrator = calibrator or Calibrator.of(spec.surface, context)
    rate = calibrator.surface.carry.curve if request.takes_surface_rate else request.rate
    found = calibrator.calibrated(spec.model, {})
    explicit = request.model_copy(update={"market": explicit_market(spec, spec.model, found), "rate": rate})
    return explicit, surface_notices(spec, calibrator.surface, years) + found.notices


def explicit_gap_request(request: GapRiskRequest, context: Context) -> tuple[GapRiskRequest, list[Notice]]:
    """The request with a calibrated market for an implied one. Its one rate is read from the surface's curve."""
    spec = request.market
    if not isinstance(spec, ImpliedMarket):
        return request, []
    calibrator = Calibrator.of(spec.surface, context)
    found, horizon = (
        calibrator.calibrated(spec.model, {}),
        request.periods / (request.rebalances_per_year or DEFAULT_PER_YEAR),
    )
    changes: dict[str, object] = {"market": explicit_market(spec, spec.model, found)}
    notices = [*surface_notices(spec, calibrator.surface, horizon), *found.notices, _PRICED_NOT_FORECAST]
    if request.takes_surface_rate:
        # A floor that is a discounted guarantee depends on the rate far more than the horizon's interest does.
        years = (request.portfolio and request.portfolio.years_left) or horizon
        changes["rate"] = rate = -float(calibrator.surface.carry.curve.log_discounts(np.array(years))) / years
        notices.append(
            Notice(code="surface_rate", message=f"The rate is the surface's for {years:.3g} years, {rate:.4f}.")
        )
    return request.model_copy(update=changes), notices
