from functools import partial

from fastapi import Request

from cppi.api.bodies import new_router
from cppi.api.dispatch import run_heavy, run_quick
from cppi.operations.pricing.book import guarantee_book
from cppi.operations.pricing.gap_risk import gap_risk
from cppi.operations.pricing.guarantee import guarantee
from cppi.quant.markets.implied import ImpliedMarket
from cppi.schemas.gap_risk import GapRiskRequest, GapRiskResponse
from cppi.schemas.guarantee import GuaranteeRequest, GuaranteeResponse
from cppi.schemas.guarantee_book import GuaranteeBookRequest, GuaranteeBookResponse

router = new_router("Pricing")


@router.post("/gap-risk", summary="The risk of breaking the floor, next period and over a horizon")
async def post_gap_risk(body: GapRiskRequest, request: Request) -> GapRiskResponse:
    run = run_heavy if body.periods > 1 or body.outcomes or isinstance(body.market, ImpliedMarket) else run_quick
    return await run(request, partial(gap_risk, body))


@router.post("/guarantee", summary="The value of a guarantee, with Greeks and scenarios")
async def post_guarantee(body: GuaranteeRequest, request: Request) -> GuaranteeResponse:
    return await run_heavy(request, partial(guarantee, body))


@router.post("/guarantee/book", summary="The value of the guarantee on every account of a book")
async def post_guarantee_book(body: GuaranteeBookRequest, request: Request) -> GuaranteeBookResponse:
    return await run_heavy(request, partial(guarantee_book, body))
