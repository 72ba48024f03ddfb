"""A portfolio that reaches every kernel of today's decision."""

from cppi.quant.allocation.decision import decide_today
from cppi.quant.allocation.portfolio import Portfolio
from cppi.quant.strategies.product_terms import LockIn
from cppi.quant.strategies.step import ON_CUSHION


def warm_up_allocation() -> None:
    decide_today(Portfolio(value=1, floor=0, lock_in=LockIn(share=0.9)).standing(0.0, None), ON_CUSHION, 4.0)
