from functools import partial

from fastapi import Request

from cppi.api.bodies import new_router
from cppi.api.dispatch import run_heavy, run_quick
from cppi.operations.research.backtest import backtest
from cppi.operations.research.coverage import coverage
from cppi.schemas.backtest import BacktestRequest, BacktestResponse
from cppi.schemas.coverage import CoverageRequest, CoverageResponse

router = new_router("Backtests")


@router.post("/backtest", summary="Walk-forward forecasts, their coverage, and strategies side by side")
async def post_backtest(body: BacktestRequest, request: Request) -> BacktestResponse:
    return await run_heavy(request, partial(backtest, body))


@router.post("/coverage", summary="Whether forecast quantiles were exceeded as often as they promised")
async def post_coverage(body: CoverageRequest, request: Request) -> CoverageResponse:
    return await run_quick(request, partial(coverage, body))
