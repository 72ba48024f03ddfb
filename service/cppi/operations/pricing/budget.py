"""A caller's limit on work, as the engines take it."""

from cppi.quant.engines.base import Budget
from cppi.runtime.context import Context


def budget_of(
    context: Context, spent: float = 0.0, smaller: str = "ask for fewer paths, periods or scenarios"
) -> Budget:
    """What is left of the caller's limit after `spent` core-seconds."""

    def check(core_seconds: float) -> None:
        context.check_work(spent + core_seconds, smaller)

    return Budget(context.core_seconds - spent, check, context.progress)
