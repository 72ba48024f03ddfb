"""The contract without its frictions as a control variate (Glasserman 2004, section 4.1).

It runs on the same paths, and a formula or the grid knows its value. Its sampling error shows most of the contract's.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.contracts.contract import Contract
from cppi.quant.engines.accuracy import Accuracy
from cppi.quant.engines.base import Budget
from cppi.quant.engines.closed_form.engine import ClosedFormEngine
from cppi.quant.engines.grid.engine import GridEngine
from cppi.quant.engines.result import Estimate
from cppi.quant.engines.settings import Engine

# The share of the tolerance that the control's own error may take, and of the run's time that finding it may.
_SHARE_OF_TOLERANCE, _SHARE_OF_TIME = 0.4, 0.5
# Fitting the slope to 32 scrambles leaves residuals that are this much too small.
_FITTING_ALLOWANCE = 1.05


@dataclass(frozen=True, eq=False)
class ControlVariate:
    contract: Contract
    known: tuple[Estimate, Estimate]
    """Its value and its chance."""

    @classmethod
    def of(cls, contract: Contract, tolerance: float, seconds: float) -> Self | None:
        """None unless another engine prices it in a small part of the `seconds` that the run would take without."""
        plain = contract.without_frictions()
        if plain.terms == contract.terms:
            return None
        accuracy = Accuracy(Engine(tolerance=max(_SHARE_OF_TOLERANCE * tolerance, 1e-9)), plain.guarantee.watches_floor)
        for kind in (ClosedFormEngine, GridEngine):
            if (
                not kind.obstacle(plain)
                and (engine := kind([plain], accuracy)).seconds() < 2 * _SHARE_OF_TIME * seconds
            ):
                found = engine.plan(Budget(2 * _SHARE_OF_TIME * min(seconds, 20.0), lambda _: None)).complete()
                target = accuracy.target(found)
                is_sharp = 0 <= target.error <= 0.7 * tolerance * target.value and target.value > 0
                return cls(plain, (found.value, found.chance)) if is_sharp else None
        return None

    def correction(self, figure: int, own: Floats, control: Floats) -> tuple[Floats, float]:
        """What to add to each scramble's estimate, and the error that the control's own leaves in the mean."""
        known, scale = self.known[figure], float(np.abs(control).max()) or 1.0
        spread = (control - control.mean()) / scale
        slope = float(np.clip(spread @ own / scale / max(spread @ spread, 1e-300), 0.0, 10.0))
        corrected = own - slope * (control - known.value)
        return corrected.mean() + _FITTING_ALLOWANCE * (corrected - corrected.mean()) - own, slope * known.error
