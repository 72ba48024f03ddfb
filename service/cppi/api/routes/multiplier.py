from functools import partial

from fastapi import Request

from cppi.api.bodies import new_router
from cppi.api.dispatch import run_cached, run_heavy, run_inline, run_quick
from cppi.api.idempotency_header import IDEMPOTENT
from cppi.operations.fund.batch import multiplier_batch
from cppi.operations.fund.book import multiplier_book
from cppi.operations.fund.multiplier import multiplier
from cppi.operations.fund.recording import is_recorded
from cppi.quant.series.references import Basket, Series, StoredSeries
from cppi.schemas.batch import BatchRequest, BatchResponse
from cppi.schemas.multiplier import MultiplierRequest, MultiplierResponse
from cppi.schemas.multiplier_book import MultiplierBookRequest, MultiplierBookResponse
from cppi.store.examples import EXAMPLES

router = new_router("Risk")

# Cleaning this many observations takes less time than parsing them did.
_SMALL_SERIES = 10_000


def _needs_no_thread(series: Series) -> bool:
    if isinstance(series, StoredSeries):
        return series.id in EXAMPLES
    return not isinstance(series, Basket) and len(series) <= _SMALL_SERIES


@router.post("/multiplier", summary="The multiplier and the trade for the next period", openapi_extra=IDEMPOTENT)
async def post_multiplier(body: MultiplierRequest, request: Request) -> MultiplierResponse:
    if is_recorded(body):
        return await run_quick(request, partial(multiplier, body))
    if _needs_no_thread(body.series):
        return await run_inline(request, partial(multiplier, body))
    return await run_cached(request, partial(multiplier, body), body.series)


@router.post(
    "/multiplier/batch", summary="The same for many funds, each with its own request", openapi_extra=IDEMPOTENT
)
async def post_batch(body: BatchRequest, request: Request) -> BatchResponse:
    return await run_heavy(request, partial(multiplier_batch, body))


@router.post("/multiplier/book", summary="The trade for every account of a book, on one fit")
async def post_book(body: MultiplierBookRequest, request: Request) -> MultiplierBookResponse:
    return await run_heavy(request, partial(multiplier_book, body))
