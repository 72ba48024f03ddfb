"""Calibrating a model to a surface."""

from datetime import timedelta

from cppi.quant.base import distinct
from cppi.quant.markets.implied import CALIBRATED_MARKETS
from cppi.quant.series.calendar import to_dates
from cppi.runtime.calibrations import Calibrator
from cppi.runtime.context import Context, default_context
from cppi.runtime.fail_on import accepted
from cppi.schemas.calibration import CalibrationRequest, CalibrationResponse, Forward, SmileFit


def calibrate(request: CalibrationRequest, context: Context | None = None) -> CalibrationResponse:
    """The market whose implied volatilities are nearest the surface's, with its forwards and its curve."""
    context = context or default_context()
    calibrator = Calibrator.of(request.surface, context)
    surface, found = calibrator.surface, calibrator.calibrated(request.model, request.fixed)
    smiles, carry, as_of = surface.smiles, surface.carry, surface.as_of
    response = CalibrationResponse(
        market=CALIBRATED_MARKETS[request.model].model_validate(found.calibration.parameters),
        rmse=found.rmse,
        used=len(smiles),
        dropped={str(reason): count for reason, count in surface.dropped.items()},
        as_of=as_of,
        curve=carry.curve,
        forwards=[Forward(expiry=as_of + timedelta(days), forward=value) for days, value in carry.forwards.items()],
        dividend_yield=carry.dividend_yield,
        fit=SmileFit(
            expiry=to_dates(as_of.toordinal() + smiles.days),
            strike=smiles.strikes.tolist(),
            market=smiles.volatilities.tolist(),
            model=found.calibration.volatilities.tolist(),
        ),
        cached=found.cached,
        warnings=distinct(surface.notices + found.notices),
    )
    return accepted(request, context, response)
