from functools import partial
from typing import Annotated

from fastapi import Path, Query, Request

from cppi.api.bodies import new_router, read_body
from cppi.api.dispatch import run_heavy, run_quick
from cppi.api.idempotency_header import IDEMPOTENT
from cppi.api.routes.series import _NO_QUERY
from cppi.api.surface_uploads import read_surface_upload
from cppi.operations.data import surfaces
from cppi.operations.pricing.calibration import calibrate
from cppi.quant.options.example import EXAMPLE_SURFACE
from cppi.runtime.context import Context
from cppi.schemas.calibration import CalibrationRequest, CalibrationResponse
from cppi.schemas.surfaces import (
    DeletedSurface,
    SurfaceData,
    SurfaceList,
    SurfaceQuery,
    SurfaceResponse,
    SurfaceUploadOptions,
    SurfaceVersionList,
)

router = new_router("Options")

# The routes match `{id:path}`, so that an id with a slash is told what is wrong with it.
Id = Annotated[str, Path(alias="id", description="Up to 200 characters, without a slash", examples=["my-chain"])]
IdToRead = Annotated[str, Path(alias="id", examples=[EXAMPLE_SURFACE])]

_LARGE_UPLOAD_BYTES = 200_000
_FILE = {"type": "string", "format": "binary"}
_EXAMPLE = {
    "as_of": "2024-01-05",
    "spot": 100,
    "rate": 0.03,
    "dividend_yield": 0,
    "quotes": [{"expiry": "2024-12-20", "strike": 90, "volatility": 0.22}],
}
_UPLOAD = {
    "required": True,
    "description": "A surface as JSON, or a chain's file. The content decides, not the Content-Type.",
    "content": {
        "application/json": {"schema": {"$ref": "#/components/schemas/InlineSurface"}, "example": _EXAMPLE},
        "multipart/form-data": {"schema": {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}},
        "application/octet-stream": {"schema": _FILE},
    },
}


@router.post("/calibrate", summary="Fit a market to the prices of listed options")
async def post_calibrate(body: CalibrationRequest, request: Request) -> CalibrationResponse:
    return await run_heavy(request, partial(calibrate, body))


@router.get("/surfaces", summary="The latest version of every surface")
async def list_surfaces(request: Request) -> SurfaceList:
    return await run_quick(request, surfaces.list_surfaces)


@router.put("/surfaces/{id:path}", summary="Store a surface", openapi_extra=IDEMPOTENT | {"requestBody": _UPLOAD})
async def put_surface(
    surface_id: Id, options: Annotated[SurfaceUploadOptions, Query()], request: Request
) -> SurfaceResponse:
    content = await read_body(request)

    def read_and_store(context: Context) -> SurfaceResponse:
        reading, fail_on = read_surface_upload(content, options, context.settings)
        return surfaces.put_surface(surface_id, reading, context, fail_on=fail_on)

    run = run_heavy if len(content) > _LARGE_UPLOAD_BYTES else run_quick
    return await run(request, read_and_store)


@router.get("/surfaces/{id:path}/versions", summary="Every version of a surface")
async def list_surface_versions(surface_id: IdToRead, request: Request) -> SurfaceVersionList:
    return await run_quick(request, partial(surfaces.list_surface_versions, surface_id))


@router.get("/surfaces/{id:path}", summary="One version of a surface, with its quotes")
async def get_surface(surface_id: IdToRead, query: Annotated[SurfaceQuery, Query()], request: Request) -> SurfaceData:
    return await run_quick(request, partial(surfaces.get_surface, surface_id, query))


@router.delete(
    "/surfaces/{id:path}", summary="Delete every version of a surface", dependencies=_NO_QUERY, openapi_extra=IDEMPOTENT
)
async def delete_surface(surface_id: Id, request: Request) -> DeletedSurface:
    return await run_quick(request, partial(surfaces.delete_surface, surface_id))
