"""Greeks and scenarios, by central differences on common random numbers (Glasserman 2004, section 7.1)."""

import math
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from pydantic import Field

from cppi.errors import InvalidInput
from cppi.quant.base import Name, Notice, Number, Spec
from cppi.quant.contracts.contract import Contract
from cppi.quant.engines.accuracy import Further
from cppi.quant.engines.base import Uncovered
from cppi.quant.engines.closed_form.engine import ClosedFormEngine
from cppi.quant.engines.conditions import check_one_state, check_plain_floor, independent_returns
from cppi.quant.engines.grid.engine import GridEngine
from cppi.quant.engines.grid.surplus_grid import SMALL_SHOCK
from cppi.quant.engines.monte_carlo.conditional_estimator import pays_only_gaps
from cppi.quant.engines.result import EngineResult, Estimate
from cppi.quant.engines.settings import Engine
from cppi.quant.units import LARGEST_VOLATILITY, Rate

Weights = dict[int, float]
"""A figure, as weights on the values of the variants."""
# Relative errors: that above which a wider bump gives the better gamma, and the allowance for that bump's bias.
_NOISY_GAMMA, _WIDE_BIAS = 0.02, 0.01
_SMALL_GREEK = 0.1


class Scenario(Spec):
    name: Name | None = None
    shock: Annotated[Number, Field(gt=-1, le=10)] = 0.0
    """A relative move of the risky asset just after today's trade: −0.1 is a fall of 10%.

    In a fitted market it also moves the next variance, as the same loss would.
    """
    volatility: Annotated[Number, Field(ge=-LARGEST_VOLATILITY, le=LARGEST_VOLATILITY)] = 0.0
    """Added to the market's `volatility`, and to a `long_run_volatility`. A fitted law is scaled to match."""
    rate: Rate = 0.0
    """Added to all rates."""


@dataclass
class Variants:
    """The contract, then its bumped copies. Those that share a market are adjacent, to share its paths."""

    contracts: list[Contract]
    greeks: dict[str, Weights | None] = field(default_factory=dict)
    scenarios: list[int] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    gamma_grain: float = 0.0
    """What one path that breaches within a small bump adds to gamma's sum, over the value. A run may hold none."""
    wide_gamma: Weights | None = None
    """Gamma from a larger bump: less noise in a simulation, for a bias of up to about 1%."""

    def add(self, shock: float = 0.0, volatility: float = 0.0, rate: float = 0.0, moves_state: bool = False) -> int:
        self.contracts.append(self.contracts[0].bumped(shock, volatility, rate, moves_state))
        return len(self.contracts) - 1

    def add_greeks(self, engine: Engine) -> None:
        base = self.contracts[0]
        sampled = _has_sampled_kinks(base, engine)
        move = _move_size(base, sampled)
        up, down = self.add(shock=move), self.add(shock=-move)
        self.greeks["delta"] = {up: 0.5 / move, down: -0.5 / move}
        self.greeks["gamma"] = _second_difference(up, down, move)
        if sampled:
            self.wide_gamma = _second_difference(self.add(shock=3 * move), self.add(shock=-3 * move), 3 * move)
        elif base.cushion > 0:
            self.gamma_grain = base.opening_exposure / base.cushion / move
        # A protected floor moves with the rate, and must move by little beside the cushion.
        room = min(max(abs(base.cushion) / base.start.value, 1e-3), 0.1)
        step = (2e-2 if sampled or base.market.state_chain else 1e-3) * room / max(base.horizon, 1.0)
        self.greeks["rho"] = {self.add(rate=step): 0.5 / step, self.add(rate=-step): -0.5 / step}
        if not base.market.annual_volatility:
            self.greeks["vega"] = None
            message = "Vega is undefined at a volatility of 0."
            self.notices.append(Notice(code="undefined_greek", message=message))
        else:
            # A scheme's steps, and a fitted law's tables, are not smooth on the finest scale.
            share = 1e-2 if base.market.state_chain else 5e-3 if sampled else 2e-4
            step = share * base.market.annual_volatility
            self.greeks["vega"] = {self.add(volatility=step): 0.5 / step, self.add(volatility=-step): -0.5 / step}

    def greeks_in(self, result: EngineResult) -> dict[str, Estimate]:
        """Those that are defined."""
        found = {name: result.combination(weights) for name, weights in self.greeks.items() if weights}
        if not found:
            return found
        gamma = found["gamma"]
        if self.wide_gamma and gamma.error > _NOISY_GAMMA * abs(gamma.value):
            wide = result.combination(self.wide_gamma)
            gamma = Estimate(wide.value, math.hypot(wide.error, _WIDE_BIAS * wide.value))
        one_path = result.value.value * self.gamma_grain / result.paths if result.paths else 0.0
        return found | {"gamma": Estimate(gamma.value, max(gamma.error, one_path))}

    def tolerances(self, options: Engine) -> Further:
        """A Greek that is nearly 0 is held to the tolerance of a small one: a part of the value, per unit of move."""

        def figures(result: EngineResult) -> dict[str, tuple[Estimate, float]]:
            least = _SMALL_GREEK * result.value.value
            found = self.greeks_in(result) if options.greek_tolerance else {}
            tolerance = options.greek_tolerance or 1.0
            return {name: (Estimate(max(abs(size), least), error), tolerance) for name, (size, error) in found.items()}

        return figures

    def add_scenario(self, scenario: Scenario) -> None:
        market = self.contracts[0].market
        for volatility in (market.least_volatility, market.annual_volatility):
            if scenario.volatility and not 0 <= volatility + scenario.volatility <= LARGEST_VOLATILITY:
                raise InvalidInput(
                    "invalid_scenario",
                    f"Scenario {len(self.scenarios)} makes the `volatility` {volatility + scenario.volatility:g}, "
                    f"outside 0 to {LARGEST_VOLATILITY:g}. It is an addition: 0.05 raises 20% to 25%.",
                    loc=("scenarios", len(self.scenarios), "volatility"),
                )
        self.scenarios.append(self.add(scenario.shock, scenario.volatility, scenario.rate, moves_state=True))


def _second_difference(up: int, down: int, move: float) -> Weights:
    return {up: move**-2, 0: -2 * move**-2, down: move**-2}


def _has_sampled_kinks(contract: Contract, engine: Engine) -> bool:
    """Simulated payments have kinks, across which a tiny bump gives only noise. Other engines' values are smooth."""
    contract = contract.with_known_rates()
    if engine.named_method == "monte-carlo":
        return not pays_only_gaps(contract)
    if not (ClosedFormEngine.obstacle(contract) and GridEngine.obstacle(contract)):
        return False
    try:
        independent_returns(contract)
        check_one_state(contract)
        check_plain_floor(contract)
    except Uncovered:
        return not pays_only_gaps(contract)
    return False


def _move_size(contract: Contract, sampled: bool) -> float:
    """Small beside both the asset's move over a guarantee period and the move that takes the cushion."""
    variances = contract.forecasts.variances
    if not sampled:
        return float(np.clip(0.02 * variances[0, 0] ** 0.5, 1e-5, SMALL_SHOCK / 10))
    exposure = contract.opening_exposure
    breach = contract.cushion / exposure if exposure > 0 < contract.cushion else 1.0
    return float(np.clip(min(0.06 * (variances.sum() / contract.parts) ** 0.5, 0.1 * breach), 1e-4, 0.025))
