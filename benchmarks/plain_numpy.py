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


def simulate(contract: Fields, batches: int = 24) -> Plain:
    """A capped CPPI. The time is that of the fastest batch."""
    market, generator = _market(contract), np.random.default_rng(0)
    payments, times = [], []
    for _ in range(batches):
        start = time.perf_counter()
        payments.append(_payments(contract, market(generator)))
        times.append(time.perf_counter() - start)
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
            exposure = np.where(np.abs(exposure - held) > band * value, exposure, held)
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
    times = np.linspace(0, contract["years"], _steps(contract) + 1)
    variances = market["volatility"] ** 2 * np.diff(times ** (2 * market.get("hurst", 0.5)))

    def returns(generator: np.random.Generator) -> Iterator[Floats]:
        for variance in variances:
            logs = variance**0.5 * generator.standard_normal(_PATHS) - variance / 2
            if market["type"] == "merton":
                mean, spread, expected = market["jump_mean"], market["jump_volatility"], market["intensity"] * times[1]
                counts = generator.poisson(expected, _PATHS)
                hit = np.flatnonzero(counts)
                logs[hit] += generator.normal(mean * counts[hit], spread * np.sqrt(counts[hit]))
                logs -= expected * np.expm1(mean + spread**2 / 2)
            yield np.exp(logs)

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
