"""Refusing an answer for a warning that its caller named."""

from collections.abc import Iterable, Sequence
from typing import Protocol, TypeVar

from cppi.errors import InvalidInput
from cppi.quant.base import Notice
from cppi.runtime.context import Context
from cppi.schemas.fail_on import FailsOn
from cppi.settings import Settings
from cppi.warning_codes import DATA_WARNINGS


class _Warns(Protocol):
    @property
    def warnings(self) -> list[Notice]: ...


Answer = TypeVar("Answer", bound=_Warns)


def check_warnings(warnings: Iterable[Notice], fail_on: Sequence[str] | None, settings: Settings) -> None:
    """Raise the first warning that `fail_on` names, or the setting if it is None. `errors` lists all of them."""
    codes = settings.fail_on if fail_on is None else fail_on
    if not codes:
        return
    found = [each for each in warnings if each.code in codes or (each.code in DATA_WARNINGS and "data" in codes)]
    if found:
        source = "CPPI_FAIL_ON" if fail_on is None else "`fail_on`"
        errors = [{"loc": ["fail_on"], "msg": f"{each.code}: {each.message}"} for each in dict.fromkeys(found)]
        raise InvalidInput(found[0].code, f"{found[0].message} {source} refuses this warning.", errors=errors[:20])


def accepted(request: FailsOn, context: Context, answer: Answer) -> Answer:
    """The answer, unless the request fails on one of its warnings. Ends a plan as `partial(accepted, …)`."""
    check_warnings(answer.warnings, request.fail_on, context.settings)
    return answer
