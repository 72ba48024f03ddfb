"""A market's state as a Markov chain: how its next value comes about, jointly with the period's growth."""

from typing import NamedTuple, Protocol

from cppi.quant.base import Floats, Integers

STATE_NORMALS = "state"
"""The name of the side normals that help to drive a state."""


class StateRange(NamedTuple):
    """Where the state practically keeps. Figures change smoothly with the log of the state plus the offset."""

    low: float
    usual: float
    high: float
    offset: float = 0.0


class Outcomes(NamedTuple):
    """A quadrature of one period, with a row for each starting state. Outcomes that share a next state are adjacent."""

    weights: Floats
    growth: Floats
    """Its mean is exact."""
    scores: Floats
    """Each outcome's normal score within its branch."""
    branches: Integers
    """Where each branch starts, and then the number of outcomes. Within a branch, growth rises."""
    next_states: Floats
    firsts: Integers
    """Of the outcomes of each next state, and then their number."""
    states: Floats
    """The starting ones, as a column, in the form that `step_puts` and `loss_forecast` read for this period."""


class StateChain(Protocol):
    """It guides importance sampling, and where it has a quadrature it opens the grid's second axis."""

    @property
    def score_share(self) -> tuple[float, float]:
        """The driving score's weights on the asset's scores and on `STATE_NORMALS`. A low score is the bad side."""

    def state_range(self, years: Floats) -> StateRange: ...

    def next_states(self, years: float, states: Floats, scores: Floats) -> Floats:
        """By starting state and driving score. It may be rough."""

    def has_outcomes(self, years: float) -> bool: ...

    @property
    def has_rough_outcomes(self) -> bool:
        """Whether `outcomes` only approximate the law. `rough` ones show how far, or else what extreme states add."""

    def outcomes(self, years: float, states: Floats, fineness: float, opening: bool, rough: bool) -> Outcomes:
        """Their number grows with `fineness`, from 1. The `opening` period may hold a shock, and gets thousands."""
