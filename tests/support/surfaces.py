"""Surfaces made from known parameters."""

import datetime as dt
from functools import partial

import numpy as np

from cppi.quant.options.black import implied_deviations
from cppi.quant.options.fourier import fourier_puts
from cppi.quant.options.models import MODELS

AS_OF = dt.date(2024, 1, 5)
SPOT, RATE, DIVIDEND_YIELD = 100.0, 0.03, 0.01
CARRY = {"spot": SPOT, "rate": RATE, "dividend_yield": DIVIDEND_YIELD}
EXAMPLE = {"id": "example-surface"}
HESTON = {"volatility": 0.2, "long_run_volatility": 0.25, "mean_reversion": 3.0, "vol_of_vol": 0.9, "correlation": -0.7}

_RANGES = {
    "volatility": (0.1, 0.45),
    "long_run_volatility": (0.12, 0.4),
    "mean_reversion": (0.5, 8),
    "vol_of_vol": (0.2, 2.5),
    "correlation": (-0.9, 0.3),
    "intensity": (0.1, 2),
    "jump_mean": (-0.35, 0.05),
    "jump_volatility": (0.05, 0.3),
    "down_probability": (0.3, 0.9),
    "up_mean": (0.03, 0.15),
    "down_mean": (0.05, 0.3),
}


def random_parameters(model, random):
    return {name: random.uniform(*_RANGES[name]) for name in MODELS[model].names}


def _smiles(model, parameters, days, strikes):
    """For each expiry its date, years, forward, and undiscounted puts per unit of forward."""
    for count in days:
        years = count / 365
        forward = SPOT * np.exp((RATE - DIVIDEND_YIELD) * years)
        exponent = partial(MODELS[model].exponent, years=np.array(years), given=parameters)
        yield str(AS_OF + dt.timedelta(count)), years, forward, fourier_puts(exponent, strikes / forward)[1]


def volatility_surface(model, parameters, days=(14, 45, 91, 182, 365, 730), strikes=range(65, 136, 5)):
    strikes, quotes = np.array(strikes, dtype=float), []
    for expiry, years, forward, puts in _smiles(model, parameters, days, strikes):
        values = puts - np.maximum(strikes / forward - 1, 0)
        quoted = values > 1e-7
        volatilities = implied_deviations(strikes[quoted] / forward, values[quoted]) / np.sqrt(years)
        pairs = zip(strikes[quoted].tolist(), volatilities.tolist(), strict=True)
        quotes += [{"expiry": expiry, "strike": strike, "volatility": volatility} for strike, volatility in pairs]
    return {"as_of": str(AS_OF), "quotes": quotes, **CARRY}


def price_surface(model="heston", parameters=HESTON, days=(91, 182, 364), strikes=range(70, 126, 5)):
    """Calls and puts whose mid prices are exact. It has no spot, rate or dividend yield."""
    strikes, quotes = np.array(strikes, dtype=float), []
    for expiry, years, forward, puts in _smiles(model, parameters, days, strikes):
        for kind, prices in (("call", forward * puts + forward - strikes), ("put", forward * puts)):
            for strike, price in zip(strikes.tolist(), (np.exp(-RATE * years) * prices).tolist(), strict=True):
                half = 0.01 * min(max(price, 0), 1)
                quotes.append(
                    {
                        "expiry": expiry,
                        "strike": strike,
                        "type": kind,
                        "bid": max(price, 0) - half,
                        "ask": max(price, 0) + half,
                    }
                )
    return {"as_of": str(AS_OF), "quotes": quotes}
