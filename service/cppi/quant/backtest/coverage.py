"""Whether forecast quantiles were exceeded as often as they promised.

The traffic light is the Basel Committee's (1996), and the quantile loss is Koenker and Bassett's (1978) check function.
"""

from typing import Literal

import numpy as np
from scipy.special import bdtr

from cppi.quant.backtest import breach_tests
from cppi.quant.backtest.breach_tests import LEAST_BREACHES, Verdict
from cppi.quant.base import Floats, Notice, Result

Light = Literal["green", "yellow", "red"]

# With this many expected, a true rate of twice alpha is noticed about four times in five.
_ENOUGH_EXPECTED = 10
_YELLOW_FROM, _RED_FROM = 0.95, 0.9999


class Coverage(Result):
    periods: int
    alpha: float
    """The promised probability of a breach in one period."""
    breaches: int
    """The periods whose loss is greater than their quantile."""
    expected: float
    """alpha × periods."""
    quantile_loss: float | None
    """The sum of (1{loss > quantile} − alpha)(loss − quantile), over the losses' standard deviation. Less is better."""
    mean_quantile_loss: float
    """The mean of the same terms, in the unit of the losses."""
    cumulative_probability: float
    """Of this many breaches or fewer, if alpha is true."""
    traffic_light: Light
    """Yellow from a cumulative probability of 0.95, and red from 0.9999. No breach is always green."""
    binomial: Verdict
    """The number of breaches, exactly and two-sided."""
    kupiec: Verdict
    independence: Verdict
    conditional_coverage: Verdict
    duration: Verdict
    shortfall: Verdict
    """One-sided: a small p-value says that breaches were deeper than the expected shortfall."""
    warnings: list[Notice]


def assess(losses: Floats, quantiles: Floats, alpha: float, shortfalls: Floats | None = None) -> Coverage:
    """Losses are positive, and entry t of each forecast was made before loss t."""
    hits = losses > quantiles
    periods, breaches = len(hits), int(hits.sum())
    penalties = (hits - alpha) * (losses - quantiles)
    deviation = float(losses.std())
    varied = deviation > 1e-12 * abs(losses[0]) + 1e-100
    cumulative = float(bdtr(breaches, periods, alpha))
    kupiec, independence = breach_tests.kupiec(breaches, periods, alpha), breach_tests.independence(hits)
    duration = breach_tests.duration(hits)
    shortfall = Verdict() if shortfalls is None else breach_tests.shortfall(losses[hits], shortfalls[hits])
    needs = {
        "`quantile_loss` needs losses that vary": not varied,
        "`independence` and `conditional_coverage` need a period after a breach, and one after no breach": (
            independence.statistic is None
        ),
        f"`duration` needs {LEAST_BREACHES} breaches, and a period without one": duration.statistic is None,
        "`shortfall` needs `expected_shortfall`": shortfalls is None,
        f"`shortfall` needs {LEAST_BREACHES} breaches of differing depth, with expected shortfalls above 0": (
            shortfalls is not None and shortfall.statistic is None
        ),
    }
    return Coverage(
        periods=periods,
        alpha=alpha,
        breaches=breaches,
        expected=alpha * periods,
        quantile_loss=float(penalties.sum()) / deviation if varied else None,
        mean_quantile_loss=float(penalties.mean()),
        cumulative_probability=cumulative,
        traffic_light=_light(cumulative) if breaches else "green",
        binomial=breach_tests.binomial(breaches, periods, alpha),
        kupiec=kupiec,
        independence=independence,
        conditional_coverage=breach_tests.conditional_coverage(kupiec, independence),
        duration=duration,
        shortfall=shortfall,
        warnings=_power_notices(periods, alpha) + _undefined_notices([need for need, unmet in needs.items() if unmet]),
    )


def _light(cumulative: float) -> Light:
    return "red" if cumulative >= _RED_FROM else "yellow" if cumulative >= _YELLOW_FROM else "green"


def _power_notices(periods: int, alpha: float) -> list[Notice]:
    enough = int(np.ceil(_ENOUGH_EXPECTED / alpha * (1 - 1e-12)))
    if periods >= enough:
        return []
    message = (
        f"{periods} periods at alpha {alpha:.3g} promise only {alpha * periods:.3g} breaches: too few to tell a sound "
        f"model from one that breaks twice as often, which takes about {enough:,} periods. A green light proves little "
        "here, and the chi-squared p-values are rough: rely on `binomial`, and test at a larger alpha too."
    )
    return [Notice(code="low_power", message=message)]


def _undefined_notices(unmet: list[str]) -> list[Notice]:
    return [Notice(code="undefined_test", message=f"Some figures are null: {'; '.join(unmet)}.")] if unmet else []
