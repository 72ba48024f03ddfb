"""A book's accounts as multiples of one model contract, which differ from it only in their cushion and maturity."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.contracts.book import Book
from cppi.quant.contracts.contract import Contract
from cppi.quant.contracts.exits import staying
from cppi.quant.engines.grid.floor_scaling import FloorScaling


@dataclass(frozen=True, eq=False)
class Scaled:
    cushions: Floats
    """Against the model's floor."""
    factors: Floats
    """From the model's figure at that cushion to money."""

    @classmethod
    def of(cls, book: Book, model: Contract, scaling: FloorScaling) -> Self:
        """The model has a guarantee of 1 once today's lock-in has applied."""
        own_rate, sooner = model.strategy.floor_rate, model.horizon - book.years
        if own_rate is None:
            logs = model.rates.log_discounts(book.years) - model.rates.log_discounts(np.array([model.horizon]))
        else:
            logs = own_rate * sooner
        units = locked_in(book, model) * np.exp(logs)
        factors = units * np.exp(-scaling.drag * sooner) * staying(model.exits, book.years)
        return cls(book.values / units - scaling.plain.terms.floor, factors)


def locked_in(book: Book, model: Contract) -> Floats:
    """The guarantees, after any lock-in today."""
    return np.maximum(book.guarantees, model.schedule.lock_ins[:1].sum() * book.values)
