"""The parameters whose implied volatilities are nearest the market's, by least squares.

Every start is run on a small sample of the quotes, and only the best ends are refined on all of them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from cppi.errors import InvalidInput
from cppi.quant.base import Floats, Notice
from cppi.quant.options.cleaning import CleanSurface, Smiles, too_few_quotes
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
# An error in volatility that no quote could show.
_NEGLIGIBLE = 1e-5


@dataclass(frozen=True)
class Calibration:
    parameters: dict[str, float]
    volatilities: Floats
    """The model's, at each usable quote."""


class _End(NamedTuple):
    rmse: float
    parameters: dict[str, float]
    volatilities: Floats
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
        search = _Objective(SmilePricer.rough(model, sample), sample, weights, free, spend)
        ends: list[_End] = []
        for start in starts:
            ends.append(search.minimise(start, 1e-4, _SEARCH_STEPS, ends))
        starts = _best_ends(ends)
    refined = [end for start in starts if (end := _refine(model, smiles, start, free, spend)).converged]
    if not refined:
        raise InvalidInput(
            "fit_failed",
            f"The calibration of {name} did not converge from any start. Hold a parameter with `fixed`, send more "
            "expiries and strikes, or choose another model.",
        )
    best = min(refined, key=lambda end: end.rmse)
    return Calibration(best.parameters, best.volatilities)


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

    def minimise(self, start: Parameters, tolerance: float, most_steps: int, known: Sequence[_End] = ()) -> _End:
        """By SciPy's trust-region reflective method, until a step gains less than this share of the squared error.

        A descent that comes to one of the `known` ends stops there.
        """
        slopes = np.empty(0)
        history: list[float] = []
        best = _End(np.inf, dict(start), self._market, False)

        def errors(values: Floats) -> Floats:
            nonlocal slopes, best
            self._spend(self._pricer.seconds, self._pricer.seconds * max(_FEWEST_STEPS - len(history), 0))
            parameters = dict(start) | dict(zip(self._free, values.tolist(), strict=True))
            volatilities, slopes = self._pricer.volatilities(parameters, self._free)
            found = (volatilities - self._market) * self._scales
            history.append(float(np.linalg.norm(found)))
            slopes = slopes * self._scales[:, None]
            if history[-1] < best.rmse:
                best = _End(history[-1], parameters, volatilities, True)
                if self._free and _promised_gain(found, slopes) < tolerance * best.rmse**2:
                    raise _Arrived
            if any(end.rmse <= best.rmse and _are_alike(best, end, 0.1) for end in known):
                raise _Arrived
            return found

        first = np.array([start[name] for name in self._free])
        if not self._free:
            errors(first)
            return best
        try:
            result = least_squares(
                errors,
                first,
                # SciPy asks for slopes only at the point that it has just evaluated.
                lambda _: slopes,
                np.array([BOUNDS[name] for name in self._free]).T,
                x_scale="jac",
                ftol=tolerance,
                xtol=1e-9,
                gtol=1e-14,
                max_nfev=most_steps,
            )
        except _Arrived:
            return best
        # Where the quotes do not settle a parameter, the search can creep along a level valley for ever.
        level = min(history[: len(history) * 3 // 4], default=np.inf) - best.rmse < max(1e-3 * best.rmse, _NEGLIGIBLE)
        return best._replace(converged=result.success or level)


class _Arrived(Exception):
    pass


def _promised_gain(errors: Floats, slopes: Floats) -> float:
    """In the squared error, by a Gauss-Newton step. Where it is slight, that step need not be tried."""
    gradient = slopes.T @ errors
    return float(gradient @ np.linalg.lstsq(slopes.T @ slopes, gradient)[0]) if gradient.any() else np.inf


def _are_alike(one: _End, other: _End, share: float) -> bool:
    return all(
        abs(value - other.parameters[name]) <= share * (abs(value) + 0.1) for name, value in one.parameters.items()
    )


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


def _best_ends(ends: list[_End]) -> list[dict[str, float]]:
    """The best, and its rivals that lie elsewhere."""
    ends = sorted(ends, key=lambda end: end.rmse)
    kept: list[_End] = []
    for end in ends:
        if end.rmse <= _RIVAL * ends[0].rmse and not any(_are_alike(end, other, 0.2) for other in kept):
            kept.append(end)
    return [end.parameters for end in kept[:3]]


def _refine(model: OptionModel, smiles: Smiles, start: Parameters, free: list[str], spend: Spend) -> _End:
    """On all quotes, with a quadrature made for these parameters, and made again if they move out of its reach."""
    for _ in range(4):
        pricer = SmilePricer.adapted(model, smiles, start)
        end = _Objective(pricer, smiles, np.ones(len(smiles)), free, spend).minimise(start, 1e-5, _REFINING_STEPS)
        if pricer.is_accurate(start := end.parameters):
            return end
        del pricer  # its weights are large
    return end._replace(converged=False)
