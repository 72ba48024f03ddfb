"""The presets, and the fits in the cache."""

import re

from cppi.errors import NotFound
from cppi.quant.models.presets import PRESETS, name_of
from cppi.runtime.context import Context, default_context
from cppi.schemas.models import FitResponse, ModelsResponse, PresetSummary


def list_models() -> ModelsResponse:
    """The named models."""
    presets = [PresetSummary(name=name, **preset._asdict()) for name, preset in PRESETS.items()]
    return ModelsResponse(presets=presets, default="calibrated", warnings=[])


def get_fit(fit_id: str, context: Context | None = None) -> FitResponse:
    """The cached fit that a response's `model.id` names."""
    entry = (context or default_context()).fits.find(fit_id) if re.fullmatch("[0-9a-f]{32}", fit_id) else None
    if entry is None:
        raise NotFound(
            "fit_not_found",
            "No cached fit has this id. Use a response's `model.id`; if it was dropped, repeat that request.",
        )
    fit = entry.fit
    return FitResponse(
        id=entry.id,
        name=name_of(fit.model),
        model=fit.model,
        parameters=entry.parameters,
        observations=fit.observations,
        volatility=fit.sigma,
        warnings=fit.notices(probability=0.5),
    )
