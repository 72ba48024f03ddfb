"""Forwards and discounting from put-call parity: call − put = discount × (forward − strike)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.base import Floats, Notice
from cppi.quant.options.surface import CALL, PUT, Chain, QuoteRows, option_keys
from cppi.quant.rates.curve import Curve
from cppi.quant.series.calendar import DAYS_PER_YEAR
from cppi.quant.units import LARGEST_RATE

_FEWEST_PAIRS, _PAIRS_FOR_FORWARD, _PAIRS_FOR_SLOPE = 3, 10, 40
# Over less time, an error of one tick in the slope is a large one in the rate.
_YEARS_FOR_SLOPE = 0.25


class Pairs(NamedTuple):
    """Of one expiry, nearest the money first."""

    strikes: Floats
    differences: Floats
    """Call − put, at mid prices."""


@dataclass(frozen=True)
class Carry:
    curve: Curve
    forwards: dict[int, float]
    """By days to expiry. An expiry that lacks one cannot be used."""
    dividend_yield: float | None
    """None if the forwards do not tell."""
    from_parity: bool
    notices: list[Notice]

    def discounts(self, days: Floats) -> Floats:
        return np.exp(self.curve.log_discounts(days / DAYS_PER_YEAR))


def _find_pairs(quotes: QuoteRows, as_of: int) -> dict[int, Pairs]:
    """By days to expiry, for the expiries that have enough. No option may occur twice."""
    priced = quotes.compress(np.isnan(quotes["volatility"]))
    priced = priced.take(np.argsort(option_keys(priced), kind="stable"))
    puts, calls = priced[:-1], priced[1:]
    paired = (puts["expiry"] == calls["expiry"]) & (puts["strike"] == calls["strike"])
    paired &= (puts["sign"] == PUT) & (calls["sign"] == CALL)
    differences = ((calls["bid"] + calls["ask"] - puts["bid"] - puts["ask"]) / 2)[paired]
    strikes = puts["strike"][paired]
    found = {}
    expiries, firsts, counts = np.unique(puts["expiry"][paired], return_index=True, return_counts=True)
    for expiry, first, count in zip(expiries.tolist(), firsts, counts, strict=True):
        if count >= _FEWEST_PAIRS:
            nearest = first + np.argsort(np.abs(differences[first : first + count]), kind="stable")
            found[expiry - as_of] = Pairs(strikes[nearest], differences[nearest])
    return found


def carry_of(chain: Chain, quotes: QuoteRows) -> Carry:
    """From the chain's sound quotes."""
    pairs = _find_pairs(quotes, chain.as_of.toordinal())
    if not pairs:
        return _stated_carry(chain, np.unique(quotes["expiry"]) - chain.as_of.toordinal())
    _check_sides(pairs)
    curve, notices = _implied_curve(pairs) if chain.rate is None else (_as_curve(chain.rate, max(pairs)), [])
    growths = np.exp(-curve.log_discounts(np.array(list(pairs)) / DAYS_PER_YEAR))
    forwards = {
        days: float(np.median((each.strikes + each.differences * growth)[:_PAIRS_FOR_FORWARD]))
        for (days, each), growth in zip(pairs.items(), growths, strict=True)
    }
    if chain.dividend_yield is not None:
        message = "The surface's `dividend_yield` is not used, since call-put pairs give the forwards."
        notices.append(Notice(code="unused_field", message=message))
    forwards = {days: forward for days, forward in forwards.items() if forward > 0}
    return Carry(curve, forwards, _implied_yield(forwards, curve, chain.spot), True, notices)


def _implied_yield(forwards: dict[int, float], curve: Curve, spot: float | None) -> float | None:
    """The slope of the discounted forwards' logarithms, by least squares."""
    years = np.array(list(forwards)) / DAYS_PER_YEAR
    if years.max(initial=0) < _YEARS_FOR_SLOPE:
        return None
    logs = np.log(list(forwards.values())) + curve.log_discounts(years)
    if np.ptp(years) >= _YEARS_FOR_SLOPE:
        return -float(np.polyfit(years, logs, 1)[0])
    # A chain's spot is often of another moment than its quotes, so it serves only where nothing else can.
    return float((np.log(spot) - logs[-1]) / years[-1]) if spot else None


def lacking_for_forwards(chain: Chain) -> list[str]:
    """The fields that must still be given, if the chain has quotes but no pairs."""
    quotes = chain.quotes[(chain.quotes["bid"] > 0) | (chain.quotes["volatility"] > 0)]
    return _left_out(chain) if len(quotes) and not _find_pairs(quotes, 0) else []


def _left_out(chain: Chain) -> list[str]:
    return [name for name in ("spot", "rate", "dividend_yield") if getattr(chain, name) is None]


def _stated_carry(chain: Chain, days: Floats) -> Carry:
    if chain.spot is None or chain.rate is None or chain.dividend_yield is None:
        raise InvalidInput(
            "no_forward",
            f"No expiry has {_FEWEST_PAIRS} strikes with both a call's and a put's price, so parity gives no forwards. "
            f"Give the surface `{'` and `'.join(_left_out(chain))}`, or send both calls and puts.",
        )
    curve, years = _as_curve(chain.rate, int(days.max())), days / DAYS_PER_YEAR
    forwards = chain.spot * np.exp(-chain.dividend_yield * years - curve.log_discounts(years))
    return Carry(curve, dict(zip(map(int, days), forwards.tolist(), strict=True)), chain.dividend_yield, False, [])


def _as_curve(rate: float | Curve, last_days: int) -> Curve:
    return rate if isinstance(rate, Curve) else Curve(years=[last_days / DAYS_PER_YEAR], zero_rates=[rate])


def _discount(pairs: Pairs) -> float:
    """Minus the median of the slopes between all two pairs (Theil and Sen), which a stale quote cannot move."""
    strikes, differences = (values[:_PAIRS_FOR_SLOPE] for values in pairs)
    one, other = np.triu_indices(len(strikes), 1)
    return float(np.median((differences[one] - differences[other]) / (strikes[other] - strikes[one])))


def _check_sides(pairs: dict[int, Pairs]) -> None:
    """The slope is near −1 whatever the rate, unless prices and strikes are in different units."""
    nearest = list(pairs.values())[:5]
    discount = float(np.median([_discount(each) for each in nearest]))
    if not 0.5 < discount < 1.5:
        cause = "calls and puts are exchanged" if discount < 0 else "prices and strikes are in different units"
        raise InvalidInput(
            "suspect_unit",
            f"Call − put changes by {-discount:.3g} for each unit of strike, where parity says about −1. "
            f"Perhaps {cause}: correct them.",
        )


def _implied_curve(pairs: dict[int, Pairs]) -> tuple[Curve, list[Notice]]:
    discounts = {days / DAYS_PER_YEAR: _discount(each) for days, each in pairs.items()}
    rates = {years: -float(np.log(discount)) / years for years, discount in discounts.items() if discount > 0}
    rates = {years: rate for years, rate in rates.items() if abs(rate) <= LARGEST_RATE}
    if not rates:
        raise InvalidInput("no_forward", "Put-call parity gives no credible interest rate. Give the surface a `rate`.")
    if settled := {years: rate for years, rate in rates.items() if years >= _YEARS_FOR_SLOPE}:
        return Curve(years=list(settled), zero_rates=list(settled.values())), []
    years, rate = max(rates.items())
    message = (
        f"No expiry of three months or more has call-put pairs, so the rate of {rate:.4f} is a rough one, from "
        f"{years * DAYS_PER_YEAR:.0f} days. Give the surface a `rate`."
    )
    return Curve(years=[years], zero_rates=[rate]), [Notice(code="rough_rate", message=message)]
