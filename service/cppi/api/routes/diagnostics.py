from functools import partial

from fastapi import Request

from cppi.api.bodies import new_router
from cppi.api.dispatch import run_heavy
from cppi.operations.research.diagnostics import diagnostics
from cppi.schemas.diagnostics import DiagnosticsRequest, DiagnosticsResponse

router = new_router("Models")


@router.post("/diagnostics", summary="Statistics, tests and figures that show whether a model fits")
async def post_diagnostics(body: DiagnosticsRequest, request: Request) -> DiagnosticsResponse:
    return await run_heavy(request, partial(diagnostics, body))
