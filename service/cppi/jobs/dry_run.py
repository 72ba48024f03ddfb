"""Refusing a job when it is submitted, without doing its work."""

import time
from contextlib import suppress

from cppi.errors import InvalidInput
from cppi.jobs.requests import OPERATIONS
from cppi.runtime.context import Context, Interrupted
from cppi.schemas.jobs import JobRequest

_DRY_RUN_SECONDS = 0.5


class _DryRunContext(Context):
    """Gives up on a plan that has passed a check of its size and would now take long."""

    def check_work(self, core_seconds: float, smaller: str) -> None:
        super().check_work(core_seconds, smaller)
        if core_seconds > 2 * _DRY_RUN_SECONDS:
            raise Interrupted


def dry_run(job: JobRequest, context: Context) -> None:
    """Raise what the first moments of planning would. A fault that shows only later fails the job instead."""
    deadline = time.monotonic() + _DRY_RUN_SECONDS

    def until_deadline(share: float) -> None:
        if time.monotonic() > deadline:
            raise Interrupted

    limited = _DryRunContext(
        context.settings, context.database, context.fits, context.settings.max_job_seconds, until_deadline
    )
    try:
        with suppress(Interrupted):
            OPERATIONS[job.root.kind].plan(job.root.request, limited)
    except InvalidInput as error:
        within = [fault | {"loc": ["request", *fault["loc"]]} for fault in error.errors]
        raise InvalidInput(error.code, error.detail, errors=within) from None
