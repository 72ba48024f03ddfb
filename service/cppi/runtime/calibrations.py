"""Calibrations by their key: from the database's cache of fits, else made and kept there."""

import logging
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic_core import to_json

from cppi.errors import Unavailable
from cppi.quant.base import Notice
from cppi.quant.options.calibration import CALIBRATOR_VERSION, Calibration, calibrate, fit_notices, rmse_of
from cppi.quant.options.cleaning import CleanSurface, clean
from cppi.quant.options.models import MODELS, ModelName, Parameters
from cppi.quant.options.surface import InlineSurface, StoredSurface
from cppi.runtime.context import REFERENCE_CORES, Context
from cppi.runtime.surface_sources import chain_of
from cppi.store.blobs import digest_of
from cppi.store.fits import load_fit, save_fit

log = logging.getLogger(__name__)

_NOT_STORED = Notice(
    code="cache_unavailable",
    message="The database cannot be reached, so this calibration was not stored. The answer stands.",
)


@dataclass(frozen=True)
class Calibrated:
    calibration: Calibration
    rmse: float
    cached: bool
    notices: list[Notice]
    """On the fit, not on the quotes."""


@dataclass
class Calibrator:
    """One call's view of a surface. It is looked up and cleaned once, so that every model sees the same quotes."""

    surface: CleanSurface
    context: Context
    spent_seconds: float = 0.0

    @classmethod
    def of(cls, surface: InlineSurface | StoredSurface, context: Context) -> Self:
        return cls(clean(chain_of(surface, context)), context)

    def calibrated(self, model: ModelName, fixed: Parameters) -> Calibrated:
        key, notices = self._key(model, fixed), []
        calibration = found = self._load(key, model)
        if calibration is None:
            calibration = calibrate(self.surface, model, fixed, self._spend)
            data = {"parameters": calibration.parameters, "volatilities": calibration.volatilities.tolist()}
            try:
                save_fit(self.context.database, key, data, self.context.settings.fit_cache_bytes)
            except Unavailable:
                notices.append(_NOT_STORED)
        rmse = rmse_of(self.surface.smiles, calibration.volatilities)
        return Calibrated(
            calibration, rmse, found is not None, fit_notices(model, calibration.parameters, fixed, rmse) + notices
        )

    def _key(self, model: ModelName, fixed: Parameters) -> str:
        """Of all that the search sees. It cannot be a fit's id, which is hexadecimal."""
        smiles = self.surface.smiles
        seen = np.stack((smiles.years, smiles.moneyness, smiles.volatilities)).tobytes()
        return "o" + digest_of(to_json([CALIBRATOR_VERSION, model, sorted(fixed.items())]) + seen)[:31]

    def _load(self, key: str, model: ModelName) -> Calibration | None:
        try:
            if (data := load_fit(self.context.database, key)) is None:
                return None
            parameters = {name: float(data["parameters"][name]) for name in MODELS[model].names}
            return Calibration(parameters, np.array(data["volatilities"], np.float64).reshape(len(self.surface.smiles)))
        except Unavailable:
            return None
        except (ValueError, KeyError, TypeError):
            log.warning("The stored calibration %s is unreadable and will be made again", key)
            return None

    def _spend(self, seconds: float, ahead: float) -> None:
        self.spent_seconds += seconds
        # Calibrations run on one core.
        core_seconds = REFERENCE_CORES * (self.spent_seconds + ahead)
        self.context.check_work(core_seconds, "send fewer quotes, or hold parameters with `fixed`")
        self.context.progress(0.0)
