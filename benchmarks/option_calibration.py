"""Heston's model calibrated to a whole chain, against QuantLib; and whether known parameters are recovered.

The chain is Cboe's SPX of 2022-02-04 where it lies beside the repository, and otherwise a simulated one of its size.
"""

import resource
import time

import numpy as np
import psutil
import QuantLib as ql

from benchmarks.report import figure, heading, seconds_in_turns
from cppi.operations.data.surfaces import read_surface
from cppi.quant.options.calibration import calibrate, rmse_of
from cppi.quant.options.cleaning import Smiles, clean
from cppi.quant.options.example import PARAMETERS, example_chain
from cppi.quant.options.models import MODELS
from cppi.quant.options.surface import Chain, InlineSurface
from cppi.runtime.heap import reuse_large_arrays
from tests.support.data import REAL_DATA
from tests.support.surfaces import price_surface, random_parameters, volatility_surface

_REAL_CHAIN = REAL_DATA / "options" / "cboe_spx_2022.csv"
# Errors within this share of each other count as the same.
_SAME_ERROR = 1e-3
_SURFACES, _REPEATS = 50, 19


def _chain() -> tuple[str, Chain]:
    if _REAL_CHAIN.exists():
        return "Cboe's SPX chain of 2022-02-04", read_surface(_REAL_CHAIN).chain
    days = np.unique(np.geomspace(21, 1800, 38).astype(int)).tolist()
    surface = price_surface("bates", PARAMETERS, days, np.linspace(60, 115, 180))
    return "a simulated chain", InlineSurface.model_validate(surface).chain()


def _quantlib(smiles: Smiles, tolerance: float) -> tuple[float, float]:
    """Seconds and error of one Levenberg-Marquardt descent, on quotes that are already clean, from our first start."""
    today = ql.Settings.instance().evaluationDate = ql.Date(4, 2, 2022)
    flat = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    first, *_, last = (np.interp(1.0, smiles.moneyness[each], smiles.volatilities[each]) for each in smiles.expiries())
    now, long_run, reversion, noise, correlation = MODELS["heston"].starts[0]
    start = time.process_time()
    terms = ((now * first) ** 2, reversion, (long_run * last) ** 2, noise, correlation)
    model = ql.HestonModel(ql.HestonProcess(flat, flat, ql.QuoteHandle(ql.SimpleQuote(1.0)), *terms))
    engine, helpers = ql.AnalyticHestonEngine(model, 64), []
    for days, strike, volatility in zip(smiles.days.tolist(), smiles.moneyness, smiles.volatilities, strict=True):
        quote, error = ql.QuoteHandle(ql.SimpleQuote(volatility)), ql.BlackCalibrationHelper.ImpliedVolError
        period = ql.Period(days, ql.Days)
        helpers.append(ql.HestonModelHelper(period, ql.NullCalendar(), 1.0, strike, quote, flat, flat, error))
        helpers[-1].setPricingEngine(engine)
    model.calibrate(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(400, 40, 1e-8, tolerance, 1e-8))
    seconds = time.process_time() - start
    return seconds, float(np.sqrt(np.mean([helper.calibrationError() ** 2 for helper in helpers])))


def _speed() -> None:
    reuse_large_arrays()  # as every process of the service does
    calibrate(clean(example_chain()), "heston", {})
    idle = psutil.Process().memory_info().rss
    name, chain = _chain()
    heading(f"Heston on {name}, in CPU time")
    start = time.process_time()
    surface = clean(chain)
    found = calibrate(surface, "heston", {})
    seconds, rmse = time.process_time() - start, rmse_of(surface.smiles, found.volatilities)
    peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    figure(
        f"Cleaning {len(chain.quotes):,} quotes, and fitting {len(surface.smiles):,} from three starts", seconds, "s"
    )
    # Nothing is kept between calls. Their mean covers as much of the machine's drift as QuantLib's one long call.
    (times,) = seconds_in_turns([lambda: calibrate(clean(chain), "heston", {})], _REPEATS, time.process_time)
    mean = float(np.mean([seconds, *times]))
    figure(f"The mean of that and {_REPEATS} more calls", mean, "s")
    figure("Error in volatility, in points", 100 * rmse)
    figure("Memory above the idle process, with the file's reading", (peak - idle) / 1e6, "MB", at_most=200)
    # QuantLib gets the loosest stopping rule that reaches the same error.
    for tolerance in (1e-1, 1e-2, 1e-3, 1e-5):
        theirs, their_rmse = _quantlib(surface.smiles, tolerance)
        if their_rmse <= rmse * (1 + _SAME_ERROR):
            break
    figure("QuantLib, from one start", theirs, "s")
    figure("Its error, in points", 100 * their_rmse)
    figure("Times as fast, on the first call", theirs / seconds, "x", at_least=30)
    figure("Times as fast, on average", theirs / mean, "x", at_least=30)


def _recovery() -> None:
    heading(f"Parameters recovered from {_SURFACES} random surfaces of each model")
    for model in MODELS:
        random, worst = np.random.default_rng(0), []
        for _ in range(_SURFACES):
            truth = random_parameters(model, random)
            surface = clean(InlineSurface.model_validate(volatility_surface(model, truth)).chain())
            found = calibrate(surface, model, {}).parameters
            worst.append(max(abs(found[name] - value) / max(abs(value), 0.1) for name, value in truth.items()))
        figure(f"{model}: surfaces with a parameter over 0.1% off", sum(error > 1e-3 for error in worst), at_most=0)


if __name__ == "__main__":
    _speed()
    _recovery()
