"""The peer: what a desk would write itself, a NumPy loop over the dates on a vector of paths that fits the cache."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from benchmarks.contracts import Fields
from cppi.operations.pricing.markets import resolve_market
from cppi.quant.base import Floats
from cppi.runtime.context import default_context
from cppi.schemas.guarantee import GuaranteeRequest

_PATHS = 2**14
Market = Callable[[np.random.Generator], Iterator[Floats]]
"""Yields each step's gross returns over cash."""
Payoff = Callable[[Fields, Iterator[Floats]], Floats]


@dataclass(frozen=True)
class Plain:
    value: float
    deviation: float
    """Of one path's payment."""
    paths: int
    seconds_per_path: float

    @property
    def std_error(self) -> float:
        return self.deviation / self.paths**0.5

    def seconds_for(self, std_error: float) -> float:
        return self.seconds_per_path * (self.deviation / std_error) ** 2


def simulate(contract: Fields, batches: int = 24, payoff: Payoff | None = None) -> Plain:
    """By default a capped CPPI. The time is that of the fastest batch."""
    market, generator = _market(contract), np.random.default_rng(0)
    payments, times = [], []
    for _ in range(batches):
        start = time.process_time()
        payments.append((payoff or _payments)(contract, market(generator)))
        times.append(time.process_time() - start)
    return Plain(float(np.mean(payments)), float(np.std(payments)), batches * _PATHS, min(times) / _PATHS)


def _steps(contract: Fields) -> int:
    return contract["years"] * contract["rebalances_per_year"]


def _payments(contract: Fields, returns: Iterator[Floats]) -> Floats:
    """In units of cash."""
    strategy, guarantee = contract["strategy"], contract["guarantee"]
    due = guarantee["level"] * np.exp(-contract.get("rate", 0) * contract["years"])
    floor, cost, band, fee = strategy.get("floor", due), *(strategy.get(name) for name in ("cost", "band", "fee"))
    value, held = np.ones(_PATHS), np.zeros(_PATHS)
    opening, topped_up = value, np.ones(_PATHS)
    for step, gross in enumerate(returns, start=1):
        exposure = np.minimum(np.maximum(strategy["multiplier"] * (value - floor), 0), value)
        if band:
            exposure = np.where((np.abs(exposure - held) > band * value) | (value <= floor), exposure, held)
        if cost:
            value = value - cost * np.abs(exposure - held)
        held = exposure * gross
        value = value + held - exposure
        if fee:
            value *= np.exp(-fee / contract["rebalances_per_year"])
        if guarantee["type"] == "periodic" and step % (_steps(contract) // guarantee["periods"]) == 0:
            topped_up *= np.maximum(value / opening, guarantee["level"])
            opening = value
    return topped_up - value if guarantee["type"] == "periodic" else np.maximum(due - value, 0)


def _market(contract: Fields) -> Market:
    market = contract["market"]
    if market["type"] == "fitted":
        return _fitted(contract)
    if "vol_of_vol" in market:
        return _heston(contract)
    times = np.linspace(0, contract["years"], _steps(contract) + 1)
    variances = market["volatility"] ** 2 * np.diff(times ** (2 * market.get("hurst", 0.5)))

    def returns(generator: np.random.Generator) -> Iterator[Floats]:
        for variance in variances:
            logs = variance**0.5 * generator.standard_normal(_PATHS) - variance / 2
            yield np.exp(_with_jumps(logs, market, times[1], generator))

    return returns


def _with_jumps(logs: Floats, market: Fields, years: float, generator: np.random.Generator) -> Floats:
    if "jump_mean" in market:
        mean, spread, expected = market["jump_mean"], market["jump_volatility"], market["intensity"] * years
        counts = generator.poisson(expected, _PATHS)
        hit = np.flatnonzero(counts)
        logs[hit] += generator.normal(mean * counts[hit], spread * np.sqrt(counts[hit]))
        logs -= expected * np.expm1(mean + spread**2 / 2)
    return logs


def _heston(contract: Fields) -> Market:
    """Andersen's QE scheme, with a single step in each period."""
    market, years = contract["market"], 1 / contract["rebalances_per_year"]
    pull, noise, correlation = market["mean_reversion"], market["vol_of_vol"], market["correlation"]
    level, decay = market["long_run_volatility"] ** 2, np.exp(-pull * years)

    def returns(generator: np.random.Generator) -> Iterator[Floats]:
        variance = np.full(_PATHS, market["volatility"] ** 2)
        for _ in range(_steps(contract)):
            mean = level + (variance - level) * decay
            ratio = noise**2 * (1 - decay) / pull * (variance * decay + level * (1 - decay) / 2) / mean**2
            inverse = 2 / np.minimum(ratio, 1.5)
            square = inverse - 1 + np.sqrt(inverse * (inverse - 1))
            after = mean / (1 + square) * (np.sqrt(square) + generator.standard_normal(_PATHS)) ** 2
            low = np.flatnonzero(ratio > 1.5)
            positive = 2 / (ratio[low] + 1)
            after[low] = mean[low] / positive * np.maximum(np.log(positive / generator.random(len(low))), 0)
            integrated = years * (variance + after) / 2
            logs = correlation / noise * (after - variance - pull * (level * years - integrated)) - integrated / 2
            logs += np.sqrt((1 - correlation**2) * integrated) * generator.standard_normal(_PATHS)
            yield np.exp(_with_jumps(logs, market, years, generator))
            variance = after

    return returns


def _fitted(contract: Fields) -> Market:
    """A GARCH on log losses, with residuals resampled from the fitted law."""
    fitted = resolve_market(GuaranteeRequest.model_validate(contract).market, None, default_context()).fitted
    fit, parameters = fitted.entry.fit, fitted.summary.parameters["volatility"]
    residuals = fit.tail.quantile((np.arange(2**16) + 0.5) / 2**16)
    sigmas = np.linspace(0, 0.5, 100)
    log_means = np.polyfit(sigmas, [np.log(np.exp(-sigma * residuals).mean()) for sigma in sigmas], 4)

    def returns(generator: np.random.Generator) -> Iterator[Floats]:
        variance = np.full(_PATHS, fit.sigma**2)
        for _ in range(_steps(contract)):
            sigma = np.sqrt(variance)
            shock = sigma * residuals[generator.integers(len(residuals), size=_PATHS)]
            yield np.exp(-shock - np.polyval(log_means, np.minimum(sigma, 0.5)))
            variance = parameters["omega"] + parameters["alpha"] * shock**2 + parameters["beta"] * variance

    return returns
