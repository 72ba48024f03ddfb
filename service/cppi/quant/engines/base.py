"""The one interface that every pricing engine meets."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from cppi.quant.base import Notice
from cppi.quant.contracts.contract import Contract
from cppi.quant.engines.accuracy import Accuracy
from cppi.quant.engines.result import EngineResult, Method
from cppi.quant.threads import Progress, unwatched
from cppi.quant.work import Work


@dataclass(frozen=True)
class Budget:
    core_seconds: float
    check: Callable[[float], None]
    """Refuses work of this many core-seconds, if it is too much."""
    progress: Progress = unwatched


class Uncovered(Exception):
    """Raised inside an engine to name, for the user, the term that it cannot price."""


class PricingEngine(ABC):
    """Prices a contract together with its variants for Greeks and scenarios, so that they share its errors."""

    method: ClassVar[Method]

    def __init__(self, variants: list[Contract], accuracy: Accuracy) -> None:
        self.variants, self.accuracy, self.options = variants, accuracy, accuracy.options
        self.reservations: list[Notice] = []
        """What it learnt of the contract before passing it on to a later engine."""

    @classmethod
    @abstractmethod
    def check_covers(cls, contract: Contract) -> None:
        """Raise `Uncovered` if this engine cannot price the contract."""

    @classmethod
    def obstacle(cls, contract: Contract) -> str | None:
        """The term that this engine does not cover; None if it covers the contract."""
        try:
            cls.check_covers(contract)
        except Uncovered as term:
            return str(term)
        return None

    @abstractmethod
    def seconds(self) -> float:
        """The least that an answer costs, roughly, in core-seconds."""

    @abstractmethod
    def plan(self, budget: Budget) -> Work[EngineResult]:
        """The best answer that the budget allows. The caller has checked it against `seconds`."""

    def plan_if_adequate(self, budget: Budget) -> Work[EngineResult] | None:
        """For `auto`: None where a later engine would do better."""
        budget.check(self.seconds())
        return self.plan(budget)
