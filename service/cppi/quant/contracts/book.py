"""Many accounts under one strategy in one market, each with its own maturity guarantee."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from cppi.quant.base import Floats, Integers, Notice
from cppi.quant.contracts.contract import Contract
from cppi.quant.contracts.term_sheet import TermSheet
from cppi.quant.markets.base import Market


@dataclass(frozen=True, eq=False)
class Book:
    """Amounts are money. An account is a running deal whose notional is its guarantee."""

    values: Floats
    guarantees: Floats
    years: Floats
    sheet: Callable[[float, float, float], TermSheet]
    """Of an account with this value, guarantee and years left."""
    market: Market
    dividend_yield: float

    def __len__(self) -> int:
        return len(self.values)

    def part(self, chosen: Integers) -> Self:
        return replace(self, values=self.values[chosen], guarantees=self.guarantees[chosen], years=self.years[chosen])

    def contract(self, value: float, guarantee: float, years: float) -> tuple[Contract, list[Notice]]:
        sheet = self.sheet(value, guarantee, years)
        contract = sheet.contract(self.market, self.dividend_yield)
        return contract, sheet.notices(contract)

    def contract_of(self, account: int) -> tuple[Contract, list[Notice]]:
        return self.contract(float(self.values[account]), float(self.guarantees[account]), float(self.years[account]))

    @cached_property
    def notionals(self) -> Floats:
        """An account that is guaranteed nothing is measured by its value."""
        return np.where(self.guarantees > 0, self.guarantees, self.values)
