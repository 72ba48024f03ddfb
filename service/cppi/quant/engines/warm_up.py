"""Small contracts that between them reach every kernel of the pricing engines."""

from dataclasses import replace
from functools import partial

import numpy as np

from cppi.quant.contracts.book import Book
from cppi.quant.contracts.contract import Contract
from cppi.quant.contracts.guarantees import Maturity, Periodic
from cppi.quant.contracts.state import State
from cppi.quant.contracts.term_sheet import TermSheet
from cppi.quant.engines.base import Budget
from cppi.quant.engines.book.figures import Question
from cppi.quant.engines.book.valuation import BookValuation
from cppi.quant.engines.selection import plan_valuation
from cppi.quant.engines.settings import Engine
from cppi.quant.markets.fitted import FittedProcess
from cppi.quant.markets.heston import Heston
from cppi.quant.markets.kou import Kou
from cppi.quant.markets.merton import Merton
from cppi.quant.models.presets import model_of
from cppi.quant.rates.flat import FlatRate
from cppi.quant.rates.vasicek import Vasicek
from cppi.quant.series.periods import Sample
from cppi.quant.strategies.product_terms import LockIn
from cppi.quant.strategies.step import Position
from cppi.quant.strategies.strategy import Cppi


def warm_up_pricing() -> None:
    sample = Sample(0.02 * np.random.default_rng(0).standard_t(5, 150))
    fit = model_of("riskmetrics").fit(sample)
    jumps = Kou(volatility=0.2, intensity=1, down_probability=0.5, up_mean=0.05, down_mean=0.05)
    gap = Contract(
        np.full(4, 0.25), jumps, FlatRate(rate=0), Cppi(multiplier=8), Maturity(level=0.9), Position(1.0), 0.9
    )
    merton = Merton(volatility=0.2, intensity=1, jump_mean=-0.05, jump_volatility=0.05)
    heston = Heston(volatility=0.2, long_run_volatility=0.2, mean_reversion=2, vol_of_vol=0.5, correlation=-0.5)
    periodic = replace(gap, guarantee=Periodic(periods=2, level=1, relative=False))
    for contract, method in (
        (periodic, "grid"),
        (
            replace(gap, market=merton, strategy=Cppi(multiplier=8, lock_in=LockIn(share=0.8)), floor_is_due=True),
            "grid",
        ),
        (replace(periodic, rates=Vasicek(r0=0, mean_reversion=0.1, long_run=0, volatility=0.01)), "monte-carlo"),
        (replace(gap, market=FittedProcess(fit, fit.volatility.simulator(sample), 0.25)), "monte-carlo"),
        (replace(gap, market=heston, strategy=Cppi(multiplier=8, cost=0.001), years=np.full(64, 0.02)), "monte-carlo"),
        (replace(gap, market=heston, years=np.full(64, 0.02)), "grid"),
    ):
        engine = Engine.model_validate({"method": method, "tolerance": 0.5})
        plan_valuation([contract], engine, Budget(1.0, lambda _: None)).complete()
    for market in (jumps, heston):
        book = Book(np.array([1.1, 1.2]), np.ones(2), np.array([0.5, 0.75]), partial(_sheet, gap), market, 0.0)
        BookValuation(
            book, Question(Engine(tolerance=0.5)), Budget(60.0, lambda _: None), lambda _, error: error
        ).complete()


def _sheet(like: Contract, value: float, guarantee: float, years: float) -> TermSheet:
    state, quarters = State(value=value, guarantee=guarantee), np.full(round(4 * years), 0.25)
    return TermSheet(1.0, quarters, False, like.strategy, Maturity(), like.rates, state, like.rule, like.alpha, 4.0)
