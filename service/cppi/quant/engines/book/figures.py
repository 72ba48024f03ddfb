"""The figures that are asked of each account, and what a group of accounts yields."""

from dataclasses import dataclass, field
from typing import NamedTuple

from cppi.quant.base import Floats, Integers, Notice
from cppi.quant.contracts.contract import Contract
from cppi.quant.engines.greeks import Scenario, Variants, Weights
from cppi.quant.engines.result import Method
from cppi.quant.engines.settings import Engine


@dataclass(frozen=True)
class Question:
    engine: Engine
    greeks: bool = False
    scenarios: tuple[Scenario, ...] = ()

    def variants(self, contract: Contract) -> Variants:
        variants = Variants([contract])
        if self.greeks:
            variants.add_greeks(self.engine)
        for scenario in self.scenarios:
            variants.add_scenario(scenario)
        return variants


def weights_of(variants: Variants) -> dict[str, Weights]:
    """By figure: `value`, each Greek that is defined, and `scenario 0`, `change 0` and so on."""
    figures: dict[str, Weights] = {"value": {0: 1.0}} | {name: each for name, each in variants.greeks.items() if each}
    for number, index in enumerate(variants.scenarios):
        figures |= {f"scenario {number}": {index: 1.0}, f"change {number}": {index: 1.0, 0: -1.0}}
    return figures


class Remark(NamedTuple):
    notice: Notice
    accounts: Integers
    """Those that it concerns."""


@dataclass(frozen=True)
class BookResult:
    figures: dict[str, Floats]
    """In money, named as by `weights_of`: a row of values, and one of errors."""
    methods: set[Method]
    remarks: list[Remark] = field(default_factory=list)
