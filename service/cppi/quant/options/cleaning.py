"""From a chain to the implied volatilities that can be trusted, counting each quote that cannot."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Literal, Self, get_args

import numpy as np
from scipy.ndimage import median_filter

from cppi.errors import InvalidInput
from cppi.quant.base import Flags, Floats, Integers, Notice
from cppi.quant.options.black import implied_deviations, time_values
from cppi.quant.options.parity import Carry, carry_of
from cppi.quant.options.surface import SHORTEST_DAYS, Chain, QuoteRows, option_keys
from cppi.quant.series.calendar import DAYS_PER_YEAR
from cppi.quant.units import LARGEST_VOLATILITY

Reason = Literal[
    "too_short", "no_bid", "crossed", "duplicate", "wide", "no_forward", "in_the_money", "arbitrage", "outlier", "far"
]

_WIDEST = 2.0
_DEPTH_IN_A_YEAR, _DEEPEST = 0.12, 0.1
_NEIGHBOURS, _LARGEST_DEVIATION, _END_FACTOR = 5, 0.1, 1.6
_LOWEST_STRIKE, _HIGHEST_STRIKE = 0.5, 1.5
# As a share of the forward. A Fourier price of less has too few digits to imply a volatility.
_SMALLEST_VALUE = 1e-10
_MOST_EXPIRIES = 500


@dataclass(frozen=True)
class Smiles:
    """Implied volatilities, by expiry and then by strike."""

    days: Integers
    strikes: Floats
    forwards: Floats
    volatilities: Floats

    def __len__(self) -> int:
        return len(self.days)

    @property
    def years(self) -> Floats:
        return self.days / DAYS_PER_YEAR

    @property
    def moneyness(self) -> Floats:
        return self.strikes / self.forwards

    def expiries(self) -> list[slice]:
        edges = [*np.unique(self.days, return_index=True)[1].tolist(), len(self)]
        return list(map(slice, edges[:-1], edges[1:]))

    def take(self, chosen: Flags | Integers) -> Self:
        return replace(self, **{name: values[chosen] for name, values in vars(self).items()})


@dataclass(frozen=True)
class CleanSurface:
    as_of: date
    smiles: Smiles
    carry: Carry
    dropped: dict[Reason, int]
    notices: list[Notice]


class _Sieve:
    """The quotes that are left, and how many went for each reason."""

    def __init__(self, quotes: QuoteRows) -> None:
        self.quotes = quotes
        self.dropped: dict[Reason, int] = dict.fromkeys(get_args(Reason), 0)

    def drop(self, reason: Reason, faulty: Flags) -> Flags:
        """Returns which were kept."""
        self.dropped[reason] += int(faulty.sum())
        self.quotes = self.quotes.compress(~faulty) if faulty.any() else self.quotes
        if not len(self.quotes):
            raise too_few_quotes("No quote is usable", self.dropped)
        return ~faulty


def too_few_quotes(finding: str, dropped: dict[Reason, int]) -> InvalidInput:
    counts = ", ".join(f"{reason} {count:,}" for reason, count in dropped.items() if count) or "none"
    cure = (
        "Check `spot` and the unit of the strikes"
        if dropped["far"] == max(1, *dropped.values())
        else "Send more quotes"
    )
    return InvalidInput("too_few_quotes", f"{finding}. Dropped: {counts}. {cure}.")


def clean(chain: Chain) -> CleanSurface:
    notices = chain.check()
    sieve = _Sieve(chain.quotes)
    sieve.drop("too_short", chain.days < SHORTEST_DAYS)
    if len(np.unique(sieve.quotes["expiry"])) > _MOST_EXPIRIES:
        raise InvalidInput("too_many_quotes", f"The surface has over {_MOST_EXPIRIES} expiries. Send fewer.")
    sieve.drop("no_bid", ~((sieve.quotes["bid"] > 0) | (sieve.quotes["volatility"] > 0)))
    sieve.drop("crossed", (sieve.quotes["bid"] > 0) & ~(sieve.quotes["ask"] >= sieve.quotes["bid"]))
    sieve.drop("duplicate", _of_rarer_roots(sieve.quotes))
    sieve.quotes = _by_option_and_width(sieve.quotes)
    sieve.drop("duplicate", _repeats(sieve.quotes, "expiry", "strike", "sign"))
    sieve.drop("wide", sieve.quotes["ask"] > _WIDEST * sieve.quotes["bid"])
    carry = carry_of(chain, sieve.quotes)
    sieve.drop("no_forward", ~np.isin(sieve.quotes["expiry"] - chain.as_of.toordinal(), list(carry.forwards)))
    smiles = _implied_smiles(sieve, carry, chain.as_of.toordinal())
    smiles = smiles.take(sieve.drop("outlier", _outliers(smiles)))
    smiles = smiles.take(sieve.drop("far", _far(smiles)))
    return CleanSurface(chain.as_of, smiles, carry, sieve.dropped, notices + carry.notices + _coverage_notices(smiles))


def _of_rarer_roots(quotes: QuoteRows) -> Flags:
    """Two roots settle at different hours, so their prices of one day differ."""
    # Roots come in runs, and sorting the text of each quote's would be slow.
    runs = np.flatnonzero(~_repeats(quotes, "root"))
    roots = np.repeat(np.unique(quotes["root"][runs], return_inverse=True)[1], np.diff(runs, append=len(quotes)))
    classes, members, counts = np.unique(
        quotes["expiry"].astype(np.int64) * len(quotes) + roots, return_inverse=True, return_counts=True
    )
    expiries = classes // len(quotes)
    ranked = np.lexsort((-counts, expiries))
    return ~np.isin(members, ranked[np.unique(expiries[ranked], return_index=True)[1]])


def _by_option_and_width(quotes: QuoteRows) -> QuoteRows:
    """A volatility has no width, and so comes after prices of the same option."""
    options = option_keys(quotes)
    order = np.argsort(options, kind="stable")
    if not np.diff(options[order]).all():
        order = np.lexsort((quotes["volatility"], quotes["bid"], quotes["ask"] - quotes["bid"], options))
    return quotes.take(order)


def _repeats(quotes: QuoteRows, *names: str) -> Flags:
    alike = np.logical_and.reduce([quotes[name][1:] == quotes[name][:-1] for name in names])
    return np.concatenate(([False], alike))


def _implied_smiles(sieve: _Sieve, carry: Carry, as_of: int) -> Smiles:
    quotes = sieve.quotes
    days = quotes["expiry"].astype(np.int64) - as_of
    forwards = np.interp(days, list(carry.forwards), list(carry.forwards.values()))
    smiles = Smiles(days, quotes["strike"], forwards, quotes["volatility"])
    payoffs = quotes["sign"] * (1 - smiles.moneyness)
    units = forwards * carry.discounts(days.astype(np.float64))
    bids, asks = (quotes[side] / units - np.maximum(payoffs, 0.0) for side in ("bid", "ask"))

    # At the forward itself the call is kept.
    inside = (payoffs > 0) | ((payoffs == 0) & (quotes["sign"] < 0))
    repeated = _repeats(quotes, "expiry", "strike")
    redundant = repeated | np.roll(repeated, -1) | (carry.from_parity & np.isnan(smiles.volatilities))
    # Without the other side, prices a little in the money still serve. Deeper ones trade rarely, and are often stale.
    deep = payoffs > np.minimum(_DEPTH_IN_A_YEAR * np.sqrt(smiles.years), _DEEPEST)
    noisy = np.isnan(smiles.volatilities) & (deep | (bids <= 0) | (asks > _WIDEST * bids))
    kept = sieve.drop("in_the_money", inside & (redundant | noisy))
    smiles, values = smiles.take(kept), ((bids + asks) / 2)[kept]
    kept = sieve.drop("arbitrage", values >= np.minimum(smiles.moneyness, 1.0) * (1 - 1e-9))
    smiles, values = smiles.take(kept), values[kept]
    priced = ~np.isnan(values)
    deviations = implied_deviations(smiles.moneyness[priced], np.maximum(values[priced], _SMALLEST_VALUE / 2))
    smiles.volatilities[priced] = deviations / np.sqrt(smiles.years[priced])
    return smiles


def _outliers(smiles: Smiles) -> Flags:
    usual = np.concatenate(
        [median_filter(smiles.volatilities[expiry], _NEIGHBOURS, mode="nearest") for expiry in smiles.expiries()]
    )
    found = np.abs(smiles.volatilities - usual) > _LARGEST_DEVIATION * usual
    # An end is its own median, so it is held to a looser test: against its neighbour, and the line through two.
    for expiry in (each for each in smiles.expiries() if each.stop - each.start >= _NEIGHBOURS):
        for end, inwards in ((expiry.start, 1), (expiry.stop - 1, -1)):
            three = end + inwards * np.arange(3)
            (own, near, far), strikes = smiles.volatilities[three], smiles.strikes[three]
            slope = (near - far) / (strikes[1] - strikes[2]) if strikes[1] != strikes[2] else 0.0
            line = near + slope * (strikes[0] - strikes[1])
            found[end] |= not min(near, line) / _END_FACTOR < own < max(near, line) * _END_FACTOR
    return found


def _far(smiles: Smiles) -> Flags:
    """Also in standard deviations, which only a quoted volatility can be; or beyond any market's volatility."""
    strikes = smiles.moneyness
    values = time_values(strikes, np.maximum(smiles.volatilities, 1e-12) * np.sqrt(smiles.years))
    extreme = (values < _SMALLEST_VALUE) | (smiles.volatilities > LARGEST_VOLATILITY)
    return (strikes < _LOWEST_STRIKE) | (strikes > _HIGHEST_STRIKE) | extreme


def _coverage_notices(smiles: Smiles) -> list[Notice]:
    notices = []
    if len(smiles.expiries()) == 1:
        message = (
            f"All usable quotes expire in {smiles.days[0]} days. One expiry cannot tell jumps from stochastic "
            "volatility, nor today's volatility from the long run's, so other terms are priced by guesswork."
        )
        notices.append(Notice(code="single_expiry", message=message))
    if (lowest := smiles.moneyness.min()) > 0.825:
        message = (
            f"The lowest usable strike is {lowest:.0%} of its forward, so the quotes say little of the large falls "
            "that a gap depends on. Add puts with low strikes."
        )
        notices.append(Notice(code="no_low_strikes", message=message))
    return notices
