"""The value of a guarantee on a managed portfolio."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from cppi.quant.allocation.rules import CushionRule, QuantileRule
from cppi.quant.base import Amount, Notice, Number, Result, Switch
from cppi.quant.contracts.guarantees import AnyGuarantee, Maturity
from cppi.quant.contracts.state import State
from cppi.quant.engines.base import Engine
from cppi.quant.engines.greeks import Scenario
from cppi.quant.engines.result import Method
from cppi.quant.markets.registry import AnyMarket
from cppi.quant.rates.registry import PricingRate
from cppi.quant.strategies.strategy import Strategy
from cppi.quant.units import Alpha
from cppi.schemas.common import with_examples
from cppi.schemas.fail_on import FailsOn

PerYear = Annotated[Number, Field(ge=0.01)]


class GuaranteeRequest(FailsOn):
    model_config = with_examples(
        {
            "notional": 100,
            "years": 5,
            "strategy": {"type": "cppi", "multiplier": 5},
            "market": {
                "type": "merton",
                "volatility": 0.15,
                "intensity": 0.3,
                "jump_mean": -0.15,
                "jump_volatility": 0.1,
            },
            "rate": 0.03,
            "guarantee": {"type": "maturity", "level": 1.0},
        }
    )

    notional: Annotated[Amount, Field(ge=1e-9)] = 1.0
    years: Annotated[Number, Field(ge=1e-4, le=100)]
    """To maturity; with a `state`, the time left."""
    rebalances_per_year: (
        Annotated[
            Annotated[PerYear, Tag("number form")] | Annotated[Literal["continuous"], Tag("word form")],
            Discriminator(lambda value: "word form" if isinstance(value, str) else "number form"),
        ]
        | None
    ) = None
    """By default 52, or what a fitted market's `rebalance` implies. `continuous` needs a closed form."""
    strategy: Strategy
    market: AnyMarket
    rate: PricingRate = 0.0
    alpha: Alpha = 0.001
    """For a dynamic multiplier, and for `valis`."""
    rule: CushionRule = QuantileRule()
    """For a dynamic multiplier."""
    guarantee: AnyGuarantee = Maturity()
    engine: Engine = Engine()
    state: State | None = None
    greeks: Switch = False
    scenarios: Annotated[list[Scenario], Field(max_length=100)] = Field(default_factory=list)

    @model_validator(mode="after")
    def _check_drift(self) -> Self:
        if self.market.drift is not None:
            raise ValueError("A price does not depend on the market's `drift`, which only /gap-risk takes. Remove it")
        return self


class Sensitivity(Result):
    value: float
    std_error: float


class Greeks(Result):
    delta: Sensitivity
    """Per unit of relative move of the risky asset just after today's trade: a rise of 1% adds delta/100."""
    gamma: Sensitivity
    vega: Sensitivity | None
    """Per unit of volatility."""
    rho: Sensitivity
    """Per unit added to all rates."""


class ScenarioValue(Result):
    name: str
    value: float
    std_error: float
    change: float
    """From the contract's value."""
    change_std_error: float


class GuaranteeResponse(Result):
    value: float
    """Today, to the holder, in the notional's currency."""
    std_error: float
    """0 for a closed form; for the grid a cautious estimate of its discretisation error."""
    confidence_interval: tuple[float, float]
    """95%."""
    method: Method
    paths: int | None
    seed: int
    shortfall_probability: float
    """That the guarantee pays, under the pricing measure."""
    annual_cost: float
    """value / notional / years."""
    greeks: Greeks | None = None
    scenarios: list[ScenarioValue] | None = None
    warnings: list[Notice]
