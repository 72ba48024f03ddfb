"""Compiles or loads every kernel, so that no caller waits for the compiler."""

from cppi.quant.allocation.warm_up import warm_up_allocation
from cppi.quant.engines.warm_up import warm_up_pricing
from cppi.quant.models.warm_up import warm_up_models


def warm_up() -> None:
    """Touches neither the database nor the fit cache."""
    warm_up_models()
    warm_up_allocation()
    warm_up_pricing()
