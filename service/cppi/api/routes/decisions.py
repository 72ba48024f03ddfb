from functools import partial
from typing import Annotated

from fastapi import Path, Query, Request

from cppi.api.bodies import new_router
from cppi.api.dispatch import run_quick
from cppi.operations.fund import decisions, replay
from cppi.schemas.decisions import DecisionList, DecisionQuery, DecisionResponse, ReplayResponse

router = new_router("Decisions")

Id = Annotated[str, Path(alias="id", max_length=200, description="A response's `decision_id`")]


@router.get("/decisions", summary="Recorded decisions, newest first")
async def list_decisions(query: Annotated[DecisionQuery, Query()], request: Request) -> DecisionList:
    return await run_quick(request, partial(decisions.list_decisions, query))


@router.get("/decisions/{id}", summary="One decision, with its request, data and fit")
async def get_decision(decision_id: Id, request: Request) -> DecisionResponse:
    return await run_quick(request, partial(decisions.get_decision, decision_id))


@router.post("/decisions/{id}/replay", summary="The recorded answer, and whether today's computation agrees")
async def replay_decision(decision_id: Id, request: Request) -> ReplayResponse:
    return await run_quick(request, partial(replay.replay_decision, decision_id))
