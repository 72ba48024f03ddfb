"""Picks the engine for a contract and its variants. To add an engine, write its folder and list it here."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.base import Notice
from cppi.quant.contracts.contract import Contract
from cppi.quant.engines.accuracy import Accuracy, Further
from cppi.quant.engines.base import Budget, PricingEngine
from cppi.quant.engines.closed_form.deterministic import certain_payment
from cppi.quant.engines.closed_form.engine import ClosedFormEngine, exact_result
from cppi.quant.engines.closed_form.formulas import Exact
from cppi.quant.engines.grid.engine import GridEngine
from cppi.quant.engines.monte_carlo.engine import MonteCarloEngine
from cppi.quant.engines.result import EngineResult, overflow
from cppi.quant.engines.settings import Engine
from cppi.quant.work import Finished, Work

ENGINES: list[type[PricingEngine]] = [ClosedFormEngine, GridEngine, MonteCarloEngine]
"""In the order in which `auto` tries them."""


def plan_valuation(
    variants: list[Contract], options: Engine, budget: Budget, further: Further = lambda _: {}
) -> Work[EngineResult]:
    """The first variant is the contract itself. All that are uncertain go to one engine, to share its errors."""
    variants = [contract.with_known_rates() for contract in variants]
    with np.errstate(over="ignore", invalid="ignore"):
        known = [certain_payment(contract) for contract in variants]
        uncertain = [contract for contract, exact in zip(variants, known, strict=True) if exact is None]
        accuracy = Accuracy(
            options, variants[0].guarantee.watches_floor, lambda found: further(_merge(variants, known, found))
        )
        work = _plan(uncertain, accuracy, budget) if uncertain else Finished(exact_result([(0.0, 0.0)]))
    return work.then(partial(_merge, variants, known))


def least_seconds(variants: list[Contract], options: Engine) -> float:
    """What the first engine that covers them costs at the least, in core-seconds."""
    known = (contract.with_known_rates() for contract in variants)
    with np.errstate(over="ignore", invalid="ignore"):
        uncertain = [contract for contract in known if certain_payment(contract) is None]
        return next(_engines(uncertain, Accuracy(options))).seconds() if uncertain else 0.0


def _plan(variants: list[Contract], accuracy: Accuracy, budget: Budget) -> Work[EngineResult]:
    notices, engines = list[Notice](), _engines(variants, accuracy)
    while True:
        engine = next(engines)
        if accuracy.options.named_method:
            budget.check(engine.seconds())
            return engine.plan(budget)
        if work := engine.plan_if_adequate(budget):
            return work.then(partial(_with_notices, notices))
        notices += engine.reservations


def _engines(variants: list[Contract], accuracy: Accuracy) -> Iterator[PricingEngine]:
    """Those that may price the variants, in turn. After the last comes the refusal, with each other one's reason."""
    refusals = []
    for kind in (each for each in ENGINES if accuracy.options.named_method in (None, each.method)):
        if obstacle := next(filter(None, map(kind.obstacle, variants)), None):
            refusals.append(f"The {kind.method} engine does not cover {obstacle}.")
        else:
            yield kind(variants, accuracy)
    cure = "Give `rebalances_per_year` as a number" if variants[0].continuous else "Leave `engine.method` at auto"
    raise InvalidInput("unsupported_terms", f"{' '.join(refusals)} {cure}, or change that term.")


def _with_notices(notices: list[Notice], result: EngineResult) -> EngineResult:
    return replace(result, notices=result.notices + notices)


def _merge(variants: list[Contract], known: list[Exact | None], result: EngineResult) -> EngineResult:
    rows, width = iter(result.values), result.values.shape[1]
    values = np.array([next(rows) if exact is None else np.full(width, exact[0]) for exact in known])
    values *= np.array([[contract.staying[-1]] for contract in variants])
    if not (np.abs(values) < 1e200).all():
        raise overflow()
    certain = frozenset(index for index, exact in enumerate(known) if exact is not None)
    result = replace(result, values=values, certain=certain)
    if known[0] is None:
        return result
    return replace(result, method="closed-form", chances=np.full(width, known[0][1]), chance_bound=None)
