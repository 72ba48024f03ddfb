from functools import partial
from typing import Annotated

from fastapi import Path, Query, Request

from cppi.api.bodies import new_router
from cppi.api.dispatch import run_quick
from cppi.operations.fund import portfolios
from cppi.operations.fund.track_record import track_record
from cppi.schemas.portfolios import PortfolioList, PortfolioQuery, TrackRecord

router = new_router("Decisions")

Id = Annotated[str, Path(alias="id", max_length=200, description="A portfolio's `id`, percent-encoded")]


@router.get("/portfolios", summary="The portfolios that have decisions, each with its latest")
async def list_portfolios(query: Annotated[PortfolioQuery, Query()], request: Request) -> PortfolioList:
    return await run_quick(request, partial(portfolios.list_portfolios, query))


# An id may hold slashes, which are decoded before the route is chosen.
@router.get("/portfolios/{id:path}/record", summary="A portfolio's forecasts beside the losses that followed")
async def get_track_record(portfolio_id: Id, request: Request) -> TrackRecord:
    return await run_quick(request, partial(track_record, portfolio_id))
