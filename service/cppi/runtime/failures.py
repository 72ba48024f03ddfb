"""For calls that report a part's failure inside their answer, instead of failing as a whole."""

import logging
from collections.abc import Callable
from typing import TypeVar

from cppi.errors import CppiError
from cppi.schemas.common import Problem

log = logging.getLogger(__name__)

Outcome = TypeVar("Outcome")


def problem_of(error: CppiError) -> Problem:
    return Problem.model_validate(error.problem())


def attempt(work: Callable[[], Outcome]) -> Outcome | Problem:
    """The outcome, or the problem that the work would have given as a call of its own."""
    try:
        return work()
    except CppiError as error:
        return problem_of(error)
    except Exception:
        log.exception("A part of a call failed")
        return problem_of(CppiError("internal_error", "The service failed. Its log has the cause."))
