from functools import partial
from typing import Annotated

from fastapi import Depends, Path, Query, Request

from cppi.api.bodies import new_router, read_body
from cppi.api.dispatch import run_heavy, run_quick
from cppi.api.idempotency_header import IDEMPOTENT
from cppi.api.series_uploads import merged, read_upload
from cppi.errors import InvalidInput
from cppi.operations.data import series
from cppi.runtime.context import Context
from cppi.schemas.fail_on import FailsOnQuery
from cppi.schemas.series import (
    AppendRequest,
    DeletedSeries,
    SeriesData,
    SeriesList,
    SeriesQuery,
    SeriesResponse,
    UploadOptions,
    VersionList,
)

router = new_router("Series")

# The routes match `{id:path}`, so that an id with a slash is told what is wrong with it.
_ID_RULE = "Up to 200 characters, without a slash"
Id = Annotated[str, Path(alias="id", description=f"{_ID_RULE}. PUT creates it.", examples=["my-index"])]
IdToRead = Annotated[str, Path(alias="id", description=_ID_RULE, examples=["example-sp500"])]


async def _refuse_query(request: Request) -> None:
    """Ignoring `?version=2` would delete every version."""
    if request.query_params:
        raise InvalidInput("invalid_request", "This route takes no query parameters. Leave them out.", loc=["query"])


_NO_QUERY = [Depends(_refuse_query)]
_LARGE_UPLOAD_BYTES = 1_000_000
_LARGE_PACKED_BYTES = 100_000
_FILE = {"type": "string", "format": "binary"}
_UPLOAD = {
    "required": True,
    "description": "A series as JSON, or a vendor's file. The content decides, not the Content-Type.",
    "content": {
        "application/json": {
            "schema": {"oneOf": [{"$ref": f"#/components/schemas/{name}"} for name in ("PriceSeries", "ReturnSeries")]},
            "example": {"dates": ["2018-12-20", "2018-12-21"], "prices": [2467.42, 2416.62]},
        },
        "multipart/form-data": {"schema": {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}},
        "application/octet-stream": {"schema": _FILE},
    },
}


@router.get("/series", summary="The latest version of every series")
async def list_series(request: Request) -> SeriesList:
    return await run_quick(request, series.list_series)


@router.put("/series/{id:path}", summary="Store a series", openapi_extra=IDEMPOTENT | {"requestBody": _UPLOAD})
async def put_series(series_id: Id, options: Annotated[UploadOptions, Query()], request: Request) -> SeriesResponse:
    content = await read_body(request)

    def read_and_store(context: Context) -> SeriesResponse:
        reading, given = read_upload(content, options, context.settings)
        return series.put_series(series_id, reading, context, fail_on=given.fail_on)

    # A small archive or workbook can take seconds to unpack and read.
    is_large = len(content) > (_LARGE_PACKED_BYTES if b"\0" in content else _LARGE_UPLOAD_BYTES)
    run = run_heavy if is_large else run_quick
    return await run(request, read_and_store)


@router.post("/series/{id:path}/observations", summary="Append observations", openapi_extra=IDEMPOTENT)
async def append_series(
    series_id: Id, body: AppendRequest, query: Annotated[FailsOnQuery, Query()], request: Request
) -> SeriesResponse:
    if query.fail_on is not None:
        body = body.model_copy(update=merged(dict(query), {"fail_on": body.fail_on}))
    return await run_quick(request, partial(series.append_series, series_id, body))


@router.get("/series/{id:path}/versions", summary="Every version of a series")
async def list_versions(series_id: IdToRead, request: Request) -> VersionList:
    return await run_quick(request, partial(series.list_versions, series_id))


@router.get("/series/{id:path}", summary="One version of a series, with its observations")
async def get_series(series_id: IdToRead, query: Annotated[SeriesQuery, Query()], request: Request) -> SeriesData:
    return await run_quick(request, partial(series.get_series, series_id, query))


@router.delete(
    "/series/{id:path}", summary="Delete every version of a series", dependencies=_NO_QUERY, openapi_extra=IDEMPOTENT
)
async def delete_series(series_id: Id, request: Request) -> DeletedSeries:
    return await run_quick(request, partial(series.delete_series, series_id))
