"""The strategies of a backtest, where those that trade on forecasts may each read the fits in a way of their own."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from cppi.quant.allocation.rules import CushionRule
from cppi.quant.base import Spec
from cppi.quant.strategies.product_terms import left_out
from cppi.quant.strategies.strategy import BaseStrategy, BuyAndHold, ConstantMix, Cppi, Obpi, StopLoss, Tipp, Valis
from cppi.quant.units import Alpha


class _OwnRule(Spec):
    rule: CushionRule | None = left_out()
    """For a `dynamic` multiplier, in place of the request's."""
    alpha: Alpha | None = left_out()
    """Likewise."""

    @model_validator(mode="after")
    def _check_dynamic(self) -> Self:
        if getattr(self, "multiplier", None) != "dynamic" and (self.rule or self.alpha):
            raise ValueError("A fixed multiplier has no use for `rule` or `alpha`. Set `multiplier` to `dynamic`")
        return self


class BacktestCppi(_OwnRule, Cppi):
    """Holds the multiplier times the cushion."""


class BacktestTipp(_OwnRule, Tipp):
    """CPPI whose floor is also at least a share of the highest value so far."""


class BacktestValis(Valis):
    """All the value but its value at risk, for as long as there is any cushion."""

    alpha: Alpha | None = left_out()
    """In place of the request's."""


def _as_fields(strategy: Any) -> Any:
    """A strategy taken from another request is of a plainer class."""
    if type(strategy) not in (Cppi, Tipp, Valis):
        return strategy
    return {name: getattr(strategy, name) for name in strategy.model_fields_set | {"type"}}


BacktestStrategy = Annotated[
    BacktestCppi | BacktestTipp | BacktestValis | ConstantMix | BuyAndHold | StopLoss | Obpi,
    Field(discriminator="type"),
    BeforeValidator(_as_fields),
]


def default_name(strategy: BaseStrategy) -> str:
    fields = dict(strategy)
    size, rule, alpha = fields.get("multiplier", fields.get("weight", "")), fields.get("rule"), fields.get("alpha")
    words = [fields["type"], size if isinstance(size, str) else format(size, "g")]
    if rule:
        words += [
            rule.type if rule.type != "quantile" else "",
            f"keep {rule.keep_cushion:g}" if rule.keep_cushion else "",
            f"over {rule.periods}" if rule.periods > 1 else "",
        ]
    return " ".join(filter(None, [*words, alpha and f"alpha {alpha:g}"]))
