"""The engine that evaluates a formula."""

from dataclasses import replace

import numpy as np

from cppi.quant.contracts.contract import Contract
from cppi.quant.engines.base import Budget, PricingEngine
from cppi.quant.engines.closed_form.formulas import Exact, formula_for
from cppi.quant.engines.result import EngineResult
from cppi.quant.work import Finished, Work


def exact_result(figures: list[Exact]) -> EngineResult:
    return EngineResult("closed-form", np.array(figures)[:, :1], np.array([figures[0][1]]))


class ClosedFormEngine(PricingEngine):
    method = "closed-form"

    @classmethod
    def check_covers(cls, contract: Contract) -> None:
        formula_for(contract)

    def seconds(self) -> float:
        return 0.0

    def plan(self, budget: Budget) -> Work[EngineResult]:
        found = exact_result([formula_for(contract)() for contract in self.variants])
        underflows = found.values[0, 0] == 0 and not self.variants[0].continuous
        return Finished(replace(found, chance_bound=1e-300) if underflows else found)
