"""The one interface that every market meets, with a state of its own or without.

Throughout, `years` holds the lengths of the steps, and X is a step's gross return over cash, scaled to mean 1. Matrices
have a row for each step and a column for each path.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol, Self

import numpy as np
from pydantic import Field

from cppi.quant.base import Floats, Notice, Spec
from cppi.quant.markets.state_chain import StateChain
from cppi.quant.markets.step_law import StepLaw, StepLaws
from cppi.quant.random.draws import Draws
from cppi.quant.units import Rate


class MarketSpec(Spec):
    """What a request says of a market."""

    drift: Rate | None = None
    """For `/gap-risk` only: E[S(t)] = S(0) exp(drift t). By default the rate, less `dividend_yield`."""
    dividend_yield: Rate = Field(0.0, exclude_if=lambda given: given == 0)
    """Annual income that the fund does not receive, as when it holds a price index. It lowers the drift."""


@dataclass(frozen=True)
class Paths:
    growth: Floats
    """X in each step."""
    states: Floats | None = None
    """The market's state as each step starts, such as a volatility. Only the market itself reads it."""


class StepPuts(NamedTuple):
    """The law of each step's X, given the state in which the step starts."""

    at: Callable[[Floats, Floats | None], tuple[Floats, Floats]]
    """From strikes and states to P(X < strike) and E[(strike − X)⁺]."""
    nanoseconds: float = 100.0
    """A rough cost of one strike."""


LossForecast = Callable[[Floats | None, Floats], Floats]
"""From each step's state and simple interest to a simple loss of the asset in that step."""


EuropeanPut = Callable[[float, float], tuple[float, float]]
"""From years and a strike to P(X < strike) and E[(strike − X)⁺], where X is the growth from today over those years."""


class IndependentReturns(Protocol):
    """What formulas and the grid over the surplus need of a market without a state."""

    def variances(self, years: Floats) -> Floats:
        """Of each step's diffusion."""

    def law(self, variance: float, years: float) -> StepLaw:
        """Over a span of these years in which the diffusion has this variance."""

    def step_laws(self, years: Floats) -> StepLaws: ...


class Market(ABC):
    """A law of the risky asset. Monte Carlo needs only the abstract members; each other one opens a faster engine."""

    @property
    @abstractmethod
    def annual_volatility(self) -> float:
        """Today's, which vega and scenarios move."""

    @abstractmethod
    def with_added_volatility(self, addition: float) -> Self: ...

    @abstractmethod
    def simulate(self, years: Floats, draws: Draws) -> Paths:
        """Every random number comes from `draws`, so that seeds, Sobol points and importance sampling apply."""

    @abstractmethod
    def step_puts(self, years: Floats) -> StepPuts:
        """Of the very steps that `simulate` draws, and cheap enough for millions of strikes."""

    @property
    def opening_state(self) -> float | None:
        """None in a market without a state."""
        return None

    @property
    def independent_returns(self) -> IndependentReturns | None:
        """None if a step's return depends on earlier ones."""
        return None

    @property
    def european_put(self) -> EuropeanPut | None:
        """None where there is no formula."""
        returns = self.independent_returns
        return None if returns is None else partial(_put_on_independent_returns, returns)

    @property
    def state_chain(self) -> StateChain | None:
        """None unless one number carries the market's past."""
        return None

    @property
    def least_volatility(self) -> float:
        """The lowest of those that `with_added_volatility` moves."""
        return self.annual_volatility

    @property
    def description(self) -> str:
        """Completes "The grid engine does not cover …"."""
        return "a market whose returns depend on its past"

    @property
    def has_exact_puts(self) -> bool:
        """Whether `step_puts` holds given all that went before, and not only for each step taken alone."""
        return True

    @property
    def is_martingale(self) -> bool:
        """Whether X has mean 1 given all that went before."""
        return True

    @property
    def is_riskless(self) -> bool:
        return False

    @property
    def jumps_per_year(self) -> float:
        return 0.0

    @property
    def upward_jump_entropy(self) -> float:
        """A year's relative entropy, from rises alone, of the jumps' law with the asset as numeraire.

        It takes about the exponential of a term's entropy in paths to meet those that carry the asset's mean
        (Chatterjee and Diaconis 2018).
        """
        return 0.0

    def nanoseconds_per_step(self, years: Floats) -> float:
        """A rough cost of simulating, for refusing too much work before it starts."""
        return 20.0

    def after_shock(self, shock: float) -> Self:
        """With the state that this relative move in the first step would leave. The move itself is the contract's."""
        return self

    def refined(self, refinement: int) -> Self:
        """With time steps halved so many times, where `simulate` is only a scheme that approaches the law."""
        return self

    def coarsened(self) -> Self | None:
        """With time steps twice as long, on the same noise. None where `simulate` is exact."""
        return None

    def variance_shape(self, years: Floats) -> Floats:
        """How the variance is spread over the steps, up to a factor."""
        return years

    def step_variances(self, years: Floats) -> Floats:
        """Of each step's ln X as seen today, as a column."""
        return self.annual_volatility**2 * years[:, None]

    def flat_paths(self, steps: int) -> Paths:
        """The one path on which nothing moves."""
        growth = np.ones((steps, 1))
        return Paths(growth, None if self.opening_state is None else self.opening_state * growth)

    def first_put(self, years: float, strike: float) -> tuple[float, float]:
        """P(X < strike) and E[(strike − X)⁺] for a first step of these years."""
        chances, prices = self.step_puts(np.array([years])).at(np.array([[strike]]), self.flat_paths(1).states)
        return float(chances[0, 0]), float(prices[0, 0])

    def breach_score(self, years: Floats, leverage: float) -> float:
        """About how far down a step's normal score must be to lose 1/leverage. It only guides importance sampling."""
        deviation = max(float(self.step_variances(years).max()) ** 0.5, 1e-12)
        return lognormal_breach_score(deviation, leverage)

    def loss_forecast(self, years: Floats, drift: float, probability: float, mean_beyond: bool) -> LossForecast:
        """The loss exceeded with this probability, or the mean loss beyond it, which a dynamic multiplier withstands.

        `drift` is the annual log growth over cash. This default inverts `step_puts` by bisection on every call.
        """
        puts, factors = self.step_puts(years), np.exp(drift * years)[:, None]

        def forecast(states: Floats | None, interest: Floats) -> Floats:
            shape = (len(years), 1) if states is None else states.shape
            growth = worst_growth(lambda strikes: puts.at(strikes, states), shape, probability, mean_beyond)
            return 1 - (1 + interest) * factors * growth

        return forecast

    def check_terms(self, years: Floats, rate_correlation: float) -> None:
        """Raise `InvalidInput` for a schedule or a rate that has no meaning in this market."""
        return

    def notices(self) -> list[Notice]:
        return []


def _put_on_independent_returns(returns: IndependentReturns, years: float, strike: float) -> tuple[float, float]:
    chances, prices = returns.law(returns.variances(np.array([years]))[0], years).put(np.array([strike]))
    return float(chances[0]), float(prices[0])


def lognormal_breach_score(deviation: float, leverage: float) -> float:
    # Past 33 deviations a likelihood ratio leaves the range of floats.
    return float(np.clip(-np.log1p(-1 / leverage) / deviation - deviation / 2, 1.0, 33.0))


def worst_growth(
    put: Callable[[Floats], tuple[Floats, Floats]], shape: tuple[int, ...], probability: float, mean_beyond: bool
) -> Floats:
    """The X undercut with this probability, or the mean X below it."""
    low, width = np.zeros(shape), 2.0
    for _ in range(40):
        width /= 2
        low += width * (put(low + width)[0] <= probability)
    return low - put(low)[1] / probability if mean_beyond else low
