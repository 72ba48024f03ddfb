"""The one interface that every pricing engine meets, and what a caller may ask of one."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from cppi.quant.base import Count, Number, Spec
from cppi.quant.contracts.contract import Contract
from cppi.quant.engines.result import EngineResult, Method
from cppi.quant.threads import Progress, unwatched
from cppi.quant.work import Work


class Engine(Spec):
    method: Literal["auto", "closed-form", "grid", "monte-carlo"] = "auto"
    """`auto` takes the first of the other three that fits the contract and meets the tolerance."""
    tolerance: Annotated[Number, Field(ge=1e-9, le=0.5)] | None = None
    """The standard error to reach, relative to the answer: 0.005 unless `paths` is given."""
    paths: Annotated[Count, Field(ge=1, le=10**18)] | None = None
    """Selects Monte Carlo, and is rounded up to whole blocks."""
    seed: Annotated[Count, Field(ge=0, lt=2**64)] = 0

    @model_validator(mode="after")
    def _check_paths(self) -> Self:
        if self.paths is not None and self.tolerance is not None:
            raise ValueError("Give `tolerance` or `paths`, not both")
        if self.paths is not None and self.method not in ("auto", "monte-carlo"):
            raise ValueError(f"`paths` selects Monte Carlo, but `method` is {self.method}")
        return self

    @property
    def goal(self) -> float:
        return self.tolerance or 0.005

    @property
    def named_method(self) -> Method | None:
        """None leaves the choice open."""
        return "monte-carlo" if self.paths else None if self.method == "auto" else self.method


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

    def __init__(self, variants: list[Contract], options: Engine) -> None:
        self.variants, self.options = variants, options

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
