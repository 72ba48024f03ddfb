"""Today's trade for every account of a book, on one fit."""

from cppi.quant.allocation.book import AccountAllocations, BookTotals, Stress
from cppi.quant.allocation.portfolio import Holding, Value, YearsLeft
from cppi.quant.strategies.limits import Band, Leverage
from cppi.quant.strategies.product_terms import (
    CashFlows,
    Fraction,
    GuaranteeFee,
    LockIn,
    ProductTerms,
    Triggers,
    VolatilityCap,
)
from cppi.quant.units import Rate
from cppi.schemas.accounts import Accounts, Column
from cppi.schemas.common import EXAMPLE_SERIES, with_examples
from cppi.schemas.multiplier import MultiplierQuestion, MultiplierResponse


class PortfolioAccounts(Accounts):
    """A portfolio's fields. Each number is a list with an entry for each account, or one value for all."""

    value: Column[Value]
    floor: Column[Holding | None] = None
    """Each account has this, or `guarantee` with `years_left`."""
    guarantee: Column[Holding | None] = None
    years_left: Column[YearsLeft | None] = None
    exposure: Column[Holding] = 0.0
    max_exposure: Column[Leverage | None] = 1.0
    min_exposure: Column[Leverage] = 0.0
    band: Column[Band] = 0.0
    cash_lock: Column[Fraction | None] = None
    floor_rate: Column[Rate | None] = None
    guarantee_fee: Column[GuaranteeFee] = 0.0
    triggers: Triggers | None = None
    """One for all accounts, as are the next three."""
    volatility_cap: VolatilityCap | None = None
    lock_in: LockIn | None = None
    cash_flows: CashFlows = ()

    def shared_terms(self) -> ProductTerms:
        return ProductTerms(
            **{name: getattr(self, name) for name in ("triggers", "volatility_cap", "lock_in", "cash_flows")}
        )


class MultiplierBookRequest(MultiplierQuestion):
    model_config = with_examples(
        {
            "series": EXAMPLE_SERIES,
            "accounts": {"id": ["a", "b"], "value": [100, 93], "floor": 90, "exposure": [40, 60]},
        }
    )

    accounts: PortfolioAccounts


class MultiplierBookResponse(MultiplierResponse):
    """`allocation` and `decision_id` are null: a book is not recorded."""

    accounts: AccountAllocations
    totals: BookTotals
    stress: Stress
