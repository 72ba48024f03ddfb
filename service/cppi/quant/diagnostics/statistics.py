"""The papers' descriptive table: moments, and tests of normality, stationarity and independence."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import chdtrc

from cppi.quant.base import Floats, Notice, Result

# A regression on lags holds several copies of its table, which must not fill a worker's memory.
MOST_CELLS = 2_000_000


class Significance(Result):
    statistic: float
    p_value: float


class Statistics(Result):
    """A test is null where the sample is too short or too regular for it."""

    observations: int
    mean: float
    std: float
    """With n − 1 degrees of freedom."""
    minimum: float
    maximum: float
    skewness: float
    kurtosis: float
    """Not in excess: 3 for a normal law."""
    jarque_bera: Significance | None
    """A small p-value rejects a normal law."""
    adf: Significance | None
    """Augmented Dickey-Fuller, with a constant and lags chosen by AIC. A small p-value rejects a unit root."""
    ljung_box: Significance | None
    """A small p-value shows autocorrelation."""
    arch_lm: Significance | None
    """Engle's test. A small p-value shows that volatility clusters."""


def describe(values: Floats, lags: int, subject: str) -> tuple[Statistics, list[Notice]]:
    """`lags` are those of Ljung-Box and of Engle's test. `subject` names the values in a warning."""
    scores = (values - values.mean()) / values.std()
    runs: dict[str, Callable[[Floats], tuple[float, float] | None]] = {
        "jarque_bera": _jarque_bera,
        "adf": _dickey_fuller,
        "ljung_box": partial(_ljung_box, lags=lags),
        "arch_lm": partial(_arch_lm, lags=lags),
    }
    with np.errstate(all="ignore"):
        tests = {name: _if_defined(run(scores)) for name, run in runs.items()}
    statistics = Statistics(
        observations=len(values),
        mean=values.mean(),
        std=values.std(ddof=1),
        minimum=values.min(),
        maximum=values.max(),
        skewness=(scores**3).mean(),
        kurtosis=(scores**4).mean(),
        **tests,
    )
    undefined = ", ".join(f"`{name}`" for name, test in tests.items() if test is None)
    message = f"The {subject} are too few or too regular for {undefined} with {lags} lags."
    return statistics, [Notice(code="undefined_test", message=message)] if undefined else []


def _if_defined(outcome: tuple[float, float] | None) -> Significance | None:
    if outcome is None or not all(map(math.isfinite, outcome)):
        return None
    return Significance(statistic=outcome[0], p_value=outcome[1])


def _jarque_bera(scores: Floats) -> tuple[float, float]:
    """Jarque and Bera's (1980) test of skewness and kurtosis."""
    from scipy.stats import jarque_bera

    return tuple(jarque_bera(scores))


def _dickey_fuller(scores: Floats) -> tuple[float, float] | None:
    """The augmented Dickey-Fuller test (Said and Dickey 1984), with at most Schwert's (1989) number of lags."""
    from arch.unitroot import ADF
    from arch.utility.exceptions import InfeasibleTestException

    schwert_lags = math.ceil(12 * (len(scores) / 100) ** 0.25)
    most_lags = min(schwert_lags, MOST_CELLS // len(scores))
    if not _varies_freely(scores, most_lags + 1):
        return None
    try:
        test = ADF(scores, max_lags=most_lags, low_memory=True)
        return test.stat, test.pvalue
    except (InfeasibleTestException, np.linalg.LinAlgError):
        return None


def _ljung_box(scores: Floats, lags: int) -> tuple[float, float] | None:
    """Ljung and Box's (1978) portmanteau test."""
    from statsmodels.tsa.stattools import acf, q_stat

    if len(scores) <= 2 * lags:
        return None
    statistics, p_values = q_stat(acf(scores, nlags=lags, fft=True)[1:], len(scores))
    return statistics[-1], p_values[-1]


def _arch_lm(scores: Floats, lags: int) -> tuple[float, float] | None:
    """Engle's (1982) Lagrange multiplier test."""
    from statsmodels.regression.linear_model import OLS
    from statsmodels.tsa.tsatools import add_trend, lagmat

    if not _varies_freely(scores**2, lags):
        return None
    # statsmodels' own `het_arch` is this regression, but what it returns differs between releases.
    earlier, squares = lagmat(scores**2, lags, trim="both", original="sep")
    statistic = len(squares) * OLS(squares, add_trend(earlier, "c")).fit().rsquared
    return statistic, chdtrc(lags, statistic)


def _varies_freely(values: Floats, lags: int) -> bool:
    """Whether a regression on so many lags has data to spare, and neither twin columns nor a perfect fit."""
    if len(values) <= 2 * lags + 4:
        return False
    table = np.lib.stride_tricks.sliding_window_view(values, lags + 1)
    return bool(np.linalg.eigvalsh(np.cov(table, rowvar=False))[0] > 1e-9 * (values**2).mean())
