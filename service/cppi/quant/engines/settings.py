"""What a caller may ask of the engines."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cppi.quant.base import Count, Number, Spec
from cppi.quant.engines.result import Method


class Engine(Spec):
    method: Literal["auto", "closed-form", "grid", "monte-carlo"] = "auto"
    """`auto` takes the first of the other three that fits the contract and meets the tolerance."""
    tolerance: Annotated[Number, Field(ge=1e-9, le=0.5)] | None = None
    """The standard error to reach, relative to the answer: 0.005 unless `paths` is given."""
    paths: Annotated[Count, Field(ge=1, le=10**18)] | None = None
    """Selects Monte Carlo, and is rounded up to whole blocks."""
    greek_tolerance: Annotated[Number, Field(ge=1e-9, le=0.5)] | None = Field(None, exclude_if=lambda it: it is None)
    """The same for each Greek, relative to itself. Without it they take the work that the value needed."""
    seed: Annotated[Count, Field(ge=0, lt=2**64)] = 0

    @model_validator(mode="after")
    def _check_paths(self) -> Self:
        for name in ("tolerance", "greek_tolerance"):
            if self.paths is not None and getattr(self, name) is not None:
                raise ValueError(f"Give `{name}` or `paths`, not both")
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
