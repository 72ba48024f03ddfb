"""A fund's payouts: noticing that its prices fall by them, and reinvesting them."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cppi.errors import InvalidInput
from cppi.files.formats.table import listing, quote
from cppi.files.headers import Role, meaning_of
from cppi.files.layout import Column, Layout
from cppi.files.prices.dates import Days
from cppi.files.prices.selection import full_name, headed
from cppi.quant.base import Floats, Notice

_MOST_CANDIDATES = 5
_MOST_PAYOUTS_WEIGHED = 200
_NEIGHBOURS = 20
_DEGREES_OF_FREEDOM = 5
_LEAST_SCALE = 1e-5
# Log likelihood ratios. Vendors often adjust a close, and seldom a net asset value.
_EVIDENCE_FOR_A_CLOSE, _EVIDENCE_FOR_A_LEVEL = 4.0, 1.5


@dataclass(frozen=True)
class Payouts:
    """Amounts for each unit of the fund, by their ex-dates."""

    days: Days
    amounts: Floats

    @classmethod
    def of(cls, days: Days, amounts: Floats) -> "Payouts":
        """A row that is repeated pays once."""
        paid = np.flatnonzero(amounts > 0)
        unique = np.unique(np.column_stack((days[paid].astype(np.int64), amounts[paid])), axis=0)
        return cls(unique[:, 0].astype(np.int64).astype("datetime64[D]"), unique[:, 1].astype(np.float64))

    def on(self, days: Days) -> Floats:
        """What was paid since the previous one of these ascending days; nothing on the first."""
        paid = np.bincount(np.searchsorted(days, self.days), self.amounts, len(days) + 1)[:-1].astype(np.float64)
        paid[0] = 0
        return paid


def named_columns(layout: Layout, wanted: str) -> list[Column]:
    """The columns that `reinvest` names: one, or several after commas. An empty one is a fund that paid nothing."""
    columns = [column for column in layout.columns if column.index not in layout.date_columns]
    for terms in ([wanted], re.split(r"\s*,\s*", wanted)):
        found = [
            headed(columns, term)
            or [each for each in columns if term in (str(each.index + 1), f"column {each.index + 1}")]
            for term in terms
        ]
        if all(len(each) == 1 for each in found):
            return list(dict.fromkeys(each[0] for each in found))
    names = listing(full_name(column, columns) for column in columns[:50])
    raise InvalidInput(
        "unknown_column", f"No one column is named {quote(wanted)}. Set `reinvest` to the payouts, among {names}."
    )


def candidate_columns(layout: Layout, prices: Column) -> list[Column]:
    """Those that are headed as payouts, or whose header is unknown and whose cells are mostly empty or 0."""

    def could_pay(column: Column) -> bool:
        if "payout" in column.meaning.topics:
            return column.meaning.role > Role.RETURN and "percent" not in column.meaning.topics
        filled = sum(bool(re.search("[1-9]", cell)) for cell in set(column.sample))
        return column.meaning.role is Role.UNKNOWN and filled <= len(set(prices.sample)) / 2

    # In a download of several tickers, each has its own payouts.
    own = (
        column
        for column in layout.columns
        if column.labels[:1] == prices.labels[:1] or "payout" in column.meaning.topics
    )
    found = [column for column in own if column.numeric and column is not prices and could_pay(column)]
    return sorted(found, key=lambda column: column.labels != prices.labels)[:_MOST_CANDIDATES]


def _evidence(prices: Floats, paid: Floats) -> float:
    """The log likelihood ratio of prices that fall by the payouts to prices that do not, under Student's t."""
    moves, with_payouts = np.diff(np.log(prices)), np.log(prices + paid)[1:] - np.log(prices[:-1])
    dates, evidence = np.flatnonzero(paid[1:]), 0.0
    for at in dates[np.argsort(moves[dates] - with_payouts[dates])[:_MOST_PAYOUTS_WEIGHED]].tolist():
        around = np.delete(np.arange(len(moves))[max(0, at - _NEIGHBOURS) : at + _NEIGHBOURS + 1], min(at, _NEIGHBOURS))
        # Where most rows pay, the usual move is itself in question.
        usual = np.minimum(np.abs(moves[around]), np.abs(with_payouts[around]))
        scale = max(float(usual.mean()) if len(usual) else 0.01, _LEAST_SCALE)
        without, within = (np.log1p((move[at] / scale) ** 2 / _DEGREES_OF_FREEDOM) for move in (moves, with_payouts))
        evidence += (_DEGREES_OF_FREEDOM + 1) / 2 * (without - within)
    return evidence


def _priced(days: Days, prices: Floats) -> tuple[Days, Floats]:
    """Each day that has a price, once."""
    unique, first = np.unique(days[prices > 0], return_index=True)
    return unique, prices[prices > 0][first]


def ignored(days: Days, prices: Floats, column: Column, payouts: dict[str, Payouts]) -> list[Notice]:
    """A warning if the prices fall by about the payouts, which are given by their columns' names."""
    days, prices = _priced(days, prices)

    def needed(name: str) -> float:
        is_likely = column.meaning.role > Role.LAST and "payout" in meaning_of(name).topics
        return _EVIDENCE_FOR_A_LEVEL if is_likely else _EVIDENCE_FOR_A_CLOSE

    paid = {name: each.on(days) for name, each in payouts.items()} if len(days) else {}
    paid = {name: amounts for name, amounts in paid.items() if _evidence(prices, amounts) > needed(name)}
    if not paid:
        return []
    yields = sum(paid.values(), np.zeros(len(days)))[1:] / prices[:-1]
    message = (
        f"The prices fall by about the payouts in {listing(paid)}, which were read as losses: up to "
        f"{yields.max():.2%}, on {days[yields.argmax() + 1]}. "
        f"Set `reinvest` to {quote(', '.join(paid))} for the total return."
    )
    return [Notice(code="distributions_ignored", message=message)]


def reinvested(days: Days, prices: Floats, column: Column, payouts: list[Payouts]) -> tuple[Floats, list[Notice]]:
    """Prices whose returns are (price + payout) / previous price − 1. The latest stay, as in an adjusted close."""
    priced, closes = _priced(days, prices)
    if not len(priced):
        return prices, []
    paid = sum((each.on(priced) for each in payouts), np.zeros(len(priced)))
    later = np.append(np.cumprod((closes / (closes + paid))[::-1])[::-1], 1.0)
    adjusted = prices * later[np.searchsorted(priced, days, side="right")]
    if _evidence(closes, paid) > -_EVIDENCE_FOR_A_CLOSE:
        return adjusted, []
    message = (
        f"{quote(column.name)} does not fall by the payouts, so it may include them already, and they would count "
        "twice. Check that they are amounts for each unit on their ex-dates, or leave `reinvest` out."
    )
    return adjusted, [Notice(code="distributions_doubled", message=message)]


def check_amounts(amounts: Floats, percent: bool, describe: Callable[[int], str]) -> None:
    wrong = amounts > 0 if percent else amounts < 0
    if wrong.any():
        raise InvalidInput(
            "bad_number",
            f"{describe(int(wrong.argmax()))} is not an amount paid for each unit. Correct it, or `reinvest`.",
        )
