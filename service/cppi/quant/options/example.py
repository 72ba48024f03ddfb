"""A small chain simulated from Bates's model, so that every example runs without a download."""

from datetime import date
from functools import cache, partial

import numpy as np

from cppi.quant.options.fourier import fourier_puts
from cppi.quant.options.models import MODELS
from cppi.quant.options.surface import CALL, PUT, QUOTE_ROW, Chain
from cppi.quant.series.calendar import DAYS_PER_YEAR

EXAMPLE_SURFACE = "example-surface"
PARAMETERS = {
    "volatility": 0.17,
    "long_run_volatility": 0.2,
    "mean_reversion": 2.5,
    "vol_of_vol": 0.8,
    "correlation": -0.7,
    "intensity": 0.15,
    "jump_mean": -0.2,
    "jump_volatility": 0.15,
}
SPOT, RATE, DIVIDEND_YIELD = 4000.0, 0.03, 0.015
_AS_OF = date(2024, 1, 5)
_DAYS = (14, 42, 105, 196, 350, 714, 1078, 1813)
_TICK, _HALF_SPREAD = 0.05, 0.01


@cache
def example_chain() -> Chain:
    """Bids and asks lie 1% from the model's time value, rounded outwards to a tick. Far options thus have no bid."""
    strikes, parts = SPOT * np.arange(50, 141, 5) / 100, []
    for days in _DAYS:
        years = days / DAYS_PER_YEAR
        forward, discount = SPOT * np.exp((RATE - DIVIDEND_YIELD) * years), np.exp(-RATE * years)
        exponent = partial(MODELS["bates"].exponent, years=np.array(years), given=PARAMETERS)
        puts = discount * forward * fourier_puts(exponent, strikes / forward)[1]
        calls = puts + discount * (forward - strikes)
        half_spreads = _HALF_SPREAD * np.minimum(puts, calls)
        for sign, prices in ((CALL, calls), (PUT, puts)):
            rows = np.zeros(len(strikes), QUOTE_ROW)
            rows["expiry"], rows["strike"], rows["sign"] = _AS_OF.toordinal() + days, strikes, sign
            ticks = (
                np.floor(np.maximum(prices - half_spreads, 0) / _TICK),
                np.floor((prices + half_spreads) / _TICK) + 1,
            )
            rows["bid"], rows["ask"] = np.round(_TICK * np.maximum(ticks, [[0], [1]]), 2)
            rows["volatility"] = np.nan
            parts.append(rows)
    return Chain(_AS_OF, np.concatenate(parts), SPOT, is_simulated=True)
