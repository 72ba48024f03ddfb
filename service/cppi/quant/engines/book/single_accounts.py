"""Accounts that share no grid: each distinct one is priced as a deal of its own."""

import numpy as np

from cppi.quant.base import Integers
from cppi.quant.contracts.book import Book
from cppi.quant.engines.base import Budget
from cppi.quant.engines.book.figures import BookResult, Question, Remark, weights_of
from cppi.quant.engines.result import Method
from cppi.quant.engines.selection import least_seconds, plan_valuation
from cppi.quant.threads import Progress

# What making a contract and choosing its engine cost, in seconds.
_OVERHEAD = 6e-4


def alike(book: Book, in_money: bool) -> list[Integers]:
    """Groups of accounts that differ only in size. Where terms are `in_money`, size matters too."""
    size = book.guarantees if in_money else book.guarantees > 0
    keys = np.column_stack((book.years, book.values / book.notionals, size))
    order = np.lexsort(keys.T[::-1])
    return np.split(order, 1 + np.flatnonzero(np.diff(keys[order], axis=0).any(axis=1)))


def seconds_alone(book: Book, account: int, question: Question) -> float:
    """The least that this account costs, in core-seconds."""
    contracts = question.variants(book.contract_of(account)[0]).contracts
    return _OVERHEAD * len(contracts) + least_seconds(contracts, question.engine)


def price_alone(book: Book, question: Question, core_seconds: float, progress: Progress) -> BookResult:
    """Accounts that are all alike, with the digits that the first has as a single deal."""
    contract, notices = book.contract_of(0)
    variants, budget = question.variants(contract), Budget(core_seconds, lambda _: None, progress)
    work = plan_valuation(variants.contracts, question.engine, budget, variants.tolerances(question.engine))
    result = work.complete(lambda _: progress(0.0))
    found = {name: result.combination(weights) for name, weights in weights_of(variants).items()}
    found |= variants.greeks_in(result)
    value, error = result.value
    if result.chance_bound is not None and result.method != "closed-form":
        # No payment was seen. The bound on the value is about two standard errors.
        error = max(error, result.chance_bound * contract.usual_payment / 2)
    figures = {name: np.outer(each, book.notionals) for name, each in (found | {"value": (value, error)}).items()}
    everyone, methods = np.arange(len(book)), set[Method]((result.method,))
    return BookResult(
        figures, methods, [Remark(each, everyone) for each in notices + variants.notices + result.notices]
    )
