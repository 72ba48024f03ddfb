from functools import partial
from typing import Annotated

from fastapi import Path, Query, Request, Response

from cppi.api.bodies import new_router
from cppi.api.dispatch import run_quick, run_submission
from cppi.api.idempotency_header import IDEMPOTENT
from cppi.jobs import submission
from cppi.schemas.jobs import JobList, JobQuery, JobRequest, JobResponse

router = new_router("Jobs")

Id = Annotated[str, Path(alias="id", max_length=200, description="The `id` that POST /jobs answered")]
_LOCATION = {"Location": {"description": "Where to ask for the job", "schema": {"type": "string"}}}


@router.post(
    "/jobs",
    summary="Run a long guarantee, gap-risk or backtest request in the background",
    status_code=202,
    responses={202: {"headers": _LOCATION}},
    openapi_extra=IDEMPOTENT,
)
async def submit_job(body: JobRequest, request: Request, response: Response) -> JobResponse:
    job = await run_submission(request, partial(submission.submit_job, body))
    response.headers["Location"] = f"{request.scope.get('root_path', '')}/jobs/{job.id}"
    request.app.state.lifecycle.wake_worker()
    return job


@router.get("/jobs", summary="Jobs, newest first")
async def list_jobs(query: Annotated[JobQuery, Query()], request: Request) -> JobList:
    return await run_quick(request, partial(submission.list_jobs, query))


@router.get("/jobs/{id}", summary="A job's status and progress, and at its end the result or the error")
async def get_job(job_id: Id, request: Request) -> JobResponse:
    return await run_quick(request, partial(submission.get_job, job_id))


@router.delete("/jobs/{id}", summary="Cancel a job")
async def cancel_job(job_id: Id, request: Request) -> JobResponse:
    job = await run_quick(request, partial(submission.cancel_job, job_id))
    request.app.state.lifecycle.wake_worker()
    return job
