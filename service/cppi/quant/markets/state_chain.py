"""A market's state as a Markov chain that one standard normal score drives. A low score is the bad side."""

from typing import NamedTuple, Protocol

from cppi.quant.base import Floats


class ChainStep(NamedTuple):
    """A row for each starting state, and a column for each innovation."""

    growth: Floats
    next_states: Floats
    states: Floats
    """The starting ones, as a column, in the form that `step_puts` and `loss_forecast` read for this step."""


class StateChain(Protocol):
    """An exact chain opens the grid's second axis. A rough one still guides importance sampling."""

    @property
    def is_exact(self) -> bool:
        """Whether its steps are the very ones that the market simulates."""

    @property
    def score_share(self) -> tuple[float, float]:
        """The driving score's weights on the asset's scores and on the side normals named `STATE_NORMALS`."""

    def state_range(self, years: Floats) -> tuple[float, float]:
        """Positive bounds that the state practically keeps within, over these steps."""

    def innovations(self, scores: Floats) -> Floats:
        """What the scores become before they move anything. A step is a smooth function of these, except at 0."""

    def step(self, years: float, states: Floats, innovations: Floats, opening: bool = False) -> ChainStep:
        """`opening` marks the first step, which may hold a shock."""


STATE_NORMALS = "state"
