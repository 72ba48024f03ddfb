"""The parameters whose implied volatilities are nearest the market's, by least squares.

Every start is run on a small sample of the quotes, and only the best ends are refined on all of them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, least_squares

from cppi.errors import InvalidInput
from cppi.quant.base import Floats, Notice
from cppi.quant.options.cleaning import CleanSurface, Smiles, too_few_quotes
from cppi.quant.options.fourier import Panels, adapted_panels, doubling_panels
from cppi.quant.options.models import BOUNDS, MODELS, ModelName, OptionModel, Parameters
from cppi.quant.options.smile_pricer import SmilePricer

CALIBRATOR_VERSION = 1
"""Cached calibrations are keyed on this. Raise it whenever the cleaning or the search gives other results."""

Spend = Callable[[float, float], None]
"""Told the rough seconds of the next step, and of those that must follow it. It stops the search by raising."""

_QUOTES_PER_PARAMETER = 2
_SAMPLED_EXPIRIES, _SAMPLED_STRIKES = 8, 14
_POOR_RMSE = 0.03
# On the sample, an end that is worse than the best by less than this factor may be the better one on all quotes.
_RIVAL = 1.1
_FEWEST_STEPS, _SEARCH_STEPS, _REFINING_STEPS = 4, 60, 400
_QUADRATURE_TOLERANCE = 1e-9
# An error in volatility that no quote could show.
_NEGLIGIBLE = 1e-7


@dataclass(frozen=True)
class Calibration:
    parameters: dict[str, float]
    volatilities: Floats
    """The model's, at each usable quote."""


class _End(NamedTuple):
    rmse: float
    parameters: dict[str, float]
    converged: bool


def calibrate(surface: CleanSurface, name: ModelName, fixed: Parameters, spend: Spend = lambda *_: None) -> Calibration:
    model, smiles = MODELS[name], surface.smiles
    free = [each for each in model.names if each not in fixed]
    if len(smiles) < _QUOTES_PER_PARAMETER * len(free):
        finding = (
            f"{len(smiles)} quotes are usable, and {len(free)} parameters need {_QUOTES_PER_PARAMETER * len(free)}"
        )
        raise too_few_quotes(finding, surface.dropped)
    starts = _starts(model, smiles, fixed)
    if free:
        sample, weights = _sample(smiles)
        search = _Objective(SmilePricer(model, sample, doubling_panels(15)), sample, weights, free, spend)
        starts = _best_ends([search.minimise(start, 1e-4, _SEARCH_STEPS) for start in starts], free)
    rmse, found = min((_refine(model, smiles, start, free, spend) for start in starts), key=lambda end: end[0])
    if not np.isfinite(rmse):
        raise InvalidInput(
            "fit_failed",
            f"The calibration of {name} did not converge from any start. Hold a parameter with `fixed`, send more "
            "expiries and strikes, or choose another model.",
        )
    return found


def rmse_of(smiles: Smiles, volatilities: Floats) -> float:
    return float(np.sqrt(np.mean((volatilities - smiles.volatilities) ** 2)))


def fit_notices(name: ModelName, parameters: Parameters, fixed: Parameters, rmse: float) -> list[Notice]:
    notices = []
    for parameter, value in parameters.items():
        low, high = BOUNDS[parameter]
        if parameter not in fixed and min(value - low, high - value) < 1e-4 * (high - low):
            message = (
                f"In {name}, `{parameter}` is at its bound, {value:.3g}: the quotes ask for more, or do not settle it."
            )
            notices.append(Notice(code="parameter_at_bound", message=message))
    if rmse > _POOR_RMSE:
        message = f"{name} misses the quotes' volatilities by {rmse:.3f} on average, so it does not give their prices."
        notices.append(Notice(code="poor_fit", message=message))
    return notices


class _Objective:
    def __init__(self, pricer: SmilePricer, smiles: Smiles, weights: Floats, free: list[str], spend: Spend) -> None:
        self._pricer, self._market, self._free, self._spend = pricer, smiles.volatilities, free, spend
        self._scales = np.sqrt(weights / weights.sum())

    def minimise(self, start: Parameters, tolerance: float, most_steps: int) -> _End:
        """By SciPy's trust-region reflective method, until a step gains less than this share of the squared error."""
        slopes, history = np.empty(0), []

        def errors(values: Floats) -> Floats:
            nonlocal slopes
            self._spend(self._pricer.seconds, self._pricer.seconds * max(_FEWEST_STEPS - len(history), 0))
            volatilities, slopes = self._pricer.volatilities(self._named(start, values), self._free)
            found = (volatilities - self._market) * self._scales
            history.append(float(np.linalg.norm(found)))
            return found

        result: OptimizeResult = least_squares(
            errors,
            [start[name] for name in self._free],
            # SciPy asks for slopes only at the point that it has just evaluated.
            lambda _: slopes * self._scales[:, None],
            np.array([BOUNDS[name] for name in self._free]).T,
            x_scale="jac",
            ftol=tolerance,
            xtol=1e-9,
            gtol=1e-14,
            max_nfev=most_steps,
        )
        rmse = min(history)
        # Where the quotes do not settle a parameter, the search can creep along a level valley for ever.
        level = min(history[: len(history) * 3 // 4 + 1]) - rmse < max(1e-3 * rmse, 100 * _NEGLIGIBLE)
        return _End(rmse, self._named(start, result.x), result.success or level)

    def _named(self, start: Parameters, values: Floats) -> dict[str, float]:
        return dict(start) | dict(zip(self._free, values.tolist(), strict=True))


def _starts(model: OptionModel, smiles: Smiles, fixed: Parameters) -> list[dict[str, float]]:
    first, *_, last = smiles.expiries() * 2
    levels = {
        name: float(np.interp(1.0, smiles.moneyness[expiry], smiles.volatilities[expiry]))
        for name, expiry in (("volatility", first), ("long_run_volatility", last))
    }
    starts = [
        {
            name: fixed.get(name, float(np.clip(value * levels.get(name, 1.0), *BOUNDS[name])))
            for name, value in zip(model.names, start, strict=True)
        }
        for start in model.starts
    ]
    return [start for number, start in enumerate(starts) if start not in starts[:number]]


def _sample(smiles: Smiles) -> tuple[Smiles, Floats]:
    """Some expiries, spread evenly in log time, some strikes of each, and how many quotes each stands for."""
    expiries = smiles.expiries()
    logs = np.log([smiles.days[expiry.start] for expiry in expiries])
    targets = logs if len(logs) <= _SAMPLED_EXPIRIES else np.linspace(logs[0], logs[-1], _SAMPLED_EXPIRIES)
    chosen = np.unique(np.abs(logs - targets[:, None]).argmin(axis=1))
    nearest = np.abs(logs[chosen] - logs[:, None]).argmin(axis=1)
    totals = np.bincount(nearest, [expiry.stop - expiry.start for expiry in expiries])
    positions, weights = [], []
    for number, total in zip(chosen, totals, strict=True):
        count = expiries[number].stop - expiries[number].start
        taken = min(count, _SAMPLED_STRIKES)
        positions.append(expiries[number].start + ((np.arange(taken) + 0.5) * count / taken).astype(np.int64))
        weights.append(np.full(taken, total / taken))
    return smiles.take(np.concatenate(positions)), np.concatenate(weights)


def _best_ends(ends: list[_End], free: list[str]) -> list[dict[str, float]]:
    """The best, and its rivals that lie elsewhere."""
    ends = sorted(ends, key=lambda end: end.rmse)
    kept: list[dict[str, float]] = []
    for rmse, parameters, _ in ends:
        alike = (all(np.isclose(parameters[name], other[name], 0.2, 0.02) for name in free) for other in kept)
        if rmse <= _RIVAL * ends[0].rmse and not any(alike):
            kept.append(parameters)
    return kept[:3]


def _refine(
    model: OptionModel, smiles: Smiles, parameters: dict[str, float], free: list[str], spend: Spend
) -> tuple[float, Calibration]:
    """On all quotes, with a quadrature made for these parameters, and made again if they move out of its reach.

    The error is infinite if the search does not converge.
    """
    years = np.unique(smiles.years)[:, None]

    def quadrature() -> Panels:
        return adapted_panels(lambda u: model.exponent(u, years, parameters), _QUADRATURE_TOLERANCE)

    panels, converged = quadrature(), True
    for _ in range(4):
        pricer = SmilePricer(model, smiles, panels)
        if free:
            end = _Objective(pricer, smiles, np.ones(len(smiles)), free, spend).minimise(
                parameters, 1e-6, _REFINING_STEPS
            )
            parameters, converged = end.parameters, end.converged
        spend(pricer.seconds, 0.0)
        volatilities = pricer.volatilities(parameters, [])[0]
        if panels.resolve(np.exp(model.exponent(panels.arguments, years, parameters)), 10 * _QUADRATURE_TOLERANCE):
            return rmse_of(smiles, volatilities) if converged else np.inf, Calibration(parameters, volatilities)
        del pricer  # its weights are large
        panels = quadrature()
    return np.inf, Calibration(parameters, volatilities)
