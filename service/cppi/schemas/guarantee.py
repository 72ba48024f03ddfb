"""The value of a guarantee on a managed portfolio."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, SerializerFunctionWrapHandler, Tag, model_serializer, model_validator

from cppi.quant.allocation.rules import CushionRule, QuantileRule
from cppi.quant.base import Amount, Notice, Number, Result, Switch
from cppi.quant.contracts.exits import Exits
from cppi.quant.contracts.guarantees import AnyGuarantee, Maturity
from cppi.quant.contracts.state import State
from cppi.quant.engines.greeks import Scenario
from cppi.quant.engines.result import Method
from cppi.quant.engines.settings import Engine
from cppi.quant.engines.solver import Unknown
from cppi.quant.markets.implied import ImpliedMarket
from cppi.quant.markets.registry import AnyMarket
from cppi.quant.options.models import ModelName
from cppi.quant.rates.registry import PricingRate
from cppi.quant.strategies.product_terms import left_out
from cppi.quant.strategies.strategy import Strategy
from cppi.quant.units import Alpha
from cppi.schemas.common import with_examples
from cppi.schemas.fail_on import FailsOn

PerYear = Annotated[Number, Field(ge=0.01)]


class MarketRequest(FailsOn):
    """A request with a `market` and a `rate`, of which an implied market supplies the second if it is left out."""

    @property
    def takes_surface_rate(self) -> bool:
        return isinstance(getattr(self, "market", None), ImpliedMarket) and "rate" not in self.model_fields_set

    @model_serializer(mode="wrap")
    def _without_unstated_rate(self, serialise: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]  # noqa: ANN202
        """Written out, the default would come back as a stated rate of 0. A return type would replace the schema."""
        fields = serialise(self)
        return {name: value for name, value in fields.items() if name != "rate"} if self.takes_surface_rate else fields


class PricingRequest(MarketRequest):
    """What one deal and a book of them share."""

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
    """Left out in an `implied` market, it is the surface's curve."""
    alpha: Alpha = 0.001
    """For a dynamic multiplier, and for `valis`."""
    rule: CushionRule = QuantileRule()
    """For a dynamic multiplier."""
    engine: Engine = Engine()
    greeks: Switch = False
    exits: Exits = left_out(0.0)
    """The share of holders who leave each year, with no claim: a number, or a list by year whose last entry goes on."""

    @model_validator(mode="after")
    def _check_pricing(self) -> Self:
        if self.market.drift is not None:
            raise ValueError("A price does not depend on the market's `drift`, which only /gap-risk takes. Remove it")
        if self.engine.greek_tolerance and not self.greeks:
            raise ValueError("`engine.greek_tolerance` needs `greeks`")
        return self


class GuaranteeRequest(PricingRequest):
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
    guarantee: AnyGuarantee = Maturity()
    state: State | None = None
    scenarios: Annotated[list[Scenario], Field(max_length=100)] = Field(default_factory=list)
    model_risk: Switch = Field(False, exclude_if=lambda asked: not asked)
    """In an `implied` market, adds the value under each model calibrated to its surface."""
    solve: Unknown | None = left_out()
    """Finds the lowest fee that pays for the guarantee, or the highest multiplier that the fee pays for."""

    @model_validator(mode="after")
    def _check_model_risk(self) -> Self:
        if self.model_risk and not isinstance(self.market, ImpliedMarket):
            raise ValueError("`model_risk` compares models calibrated to one surface, so it needs an `implied` market")
        return self

    @model_validator(mode="after")
    def _check_solve(self) -> Self:
        multiplier = getattr(self.strategy, "multiplier", None)
        if self.solve == "multiplier" and multiplier in (None, "dynamic"):
            raise ValueError(
                "`solve: multiplier` needs a `cppi` or `tipp` whose `multiplier` is a number to start from"
            )
        return self


class Solved(Result):
    name: Unknown
    value: float
    std_error: float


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


class ModelValue(Result):
    model: ModelName
    rmse: float | None
    """Of its calibration, in implied volatility."""
    value: float | None
    """Null, with a warning, where this model cannot be calibrated or priced."""
    std_error: float | None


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
    """That the guarantee pays a holder who stays, under the pricing measure."""
    annual_cost: float
    """value / notional / years."""
    fee_value: float = 0.0
    """Today, to the guarantor, of the strategy's `guarantee_fee`."""
    fee_std_error: float = 0.0
    solved: Solved | None = None
    """With `solve`. All other figures are those at this point."""
    greeks: Greeks | None = None
    scenarios: list[ScenarioValue] | None = None
    model_risk: list[ModelValue] | None = None
    warnings: list[Notice]
