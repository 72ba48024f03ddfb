from functools import partial
from typing import Annotated

from fastapi import Path, Request

from cppi.api.bodies import new_router
from cppi.api.dispatch import run_quick
from cppi.operations.research.models import get_fit, list_models
from cppi.schemas.models import FitResponse, ModelsResponse

router = new_router("Models")

_ID_HELP = "A response's `model.id`. The example is that of POST /multiplier's example."
Id = Annotated[str, Path(alias="id", max_length=200, description=_ID_HELP)]


@router.get("/models", summary="The presets")
async def get_models() -> ModelsResponse:
    return list_models()


@router.get("/models/{id}", summary="One cached fit")
async def get_model(fit_id: Id, request: Request) -> FitResponse:
    return await run_quick(request, partial(get_fit, fit_id))
