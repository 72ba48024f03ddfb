"""The value of the maturity guarantee on every account of a book."""

from typing import Annotated

from pydantic import Field

from cppi.quant.base import Amount, Notice, Number, Result
from cppi.quant.engines.greeks import Scenario
from cppi.quant.engines.result import Method
from cppi.schemas.accounts import Accounts, Column
from cppi.schemas.common import with_examples
from cppi.schemas.guarantee import Greeks, PricingRequest, ScenarioValue


class GuaranteeAccounts(Accounts):
    """Each number is a list with an entry for each account, or one value for all. Amounts are money."""

    value: Column[Annotated[Amount, Field(ge=1e-9)]]
    guarantee: Column[Annotated[Amount, Field(ge=0)]]
    """Due at maturity. A strategy's `floor` or `protect` is a share of it."""
    years: Column[Annotated[Number, Field(ge=1e-4, le=100)]]
    """To maturity."""


class GuaranteeBookRequest(PricingRequest):
    model_config = with_examples(
        {
            "accounts": {"id": ["a", "b"], "value": [104, 120], "guarantee": 100, "years": [3.5, 10]},
            "strategy": {"type": "cppi", "multiplier": 5},
            "market": {
                "type": "merton",
                "volatility": 0.15,
                "intensity": 0.3,
                "jump_mean": -0.15,
                "jump_volatility": 0.1,
            },
            "rate": 0.03,
        }
    )

    accounts: GuaranteeAccounts
    scenarios: Annotated[list[Scenario], Field(max_length=10)] = Field(default_factory=list)
    """Answered for the total."""


class Sensitivities(Result):
    value: list[float]
    std_error: list[float]


class AccountGreeks(Result):
    """In the units of a single deal's."""

    delta: Sensitivities
    gamma: Sensitivities
    vega: Sensitivities | None
    rho: Sensitivities


class AccountValues(Result):
    """Aligned lists."""

    id: list[str] | None
    value: list[float]
    """Today, to the holder."""
    std_error: list[float]
    greeks: AccountGreeks | None = None


class BookValue(Result):
    value: float
    std_error: float
    """The sum of the accounts', since they share a mesh or random numbers."""
    greeks: Greeks | None = None
    scenarios: list[ScenarioValue] | None = None


class GuaranteeBookResponse(Result):
    accounts: AccountValues
    total: BookValue
    methods: list[Method]
    """The engines that priced some account."""
    seed: int
    warnings: list[Notice]
