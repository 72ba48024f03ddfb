"""A day's option quotes as users send them, and as arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Discriminator, Field, StringConstraints, Tag, model_validator

from cppi.errors import InvalidInput
from cppi.quant.base import Count, Integers, Notice, Number, Spec
from cppi.quant.rates.curve import Curve
from cppi.quant.series.calendar import DAYS_PER_YEAR, IsoDate, to_date, to_dates, to_days
from cppi.quant.series.references import SeriesId
from cppi.quant.units import LARGEST_VOLATILITY, Rate

CALL, PUT = 1, -1
SHORTEST_DAYS = 7
LONGEST_ROOT = 12
SMALLEST_LEVEL, LARGEST_LEVEL = 1e-9, 1e12
# Stored surfaces keep these rows for years, so a later release must still read them. NaN stands for null.
QUOTE_ROW = np.dtype(
    [
        ("expiry", "<i4"),
        ("strike", "<f8"),
        ("sign", "i1"),
        ("bid", "<f8"),
        ("ask", "<f8"),
        ("volatility", "<f8"),
        ("root", f"S{LONGEST_ROOT}"),
    ]
)
QuoteRows = NDArray[np.void]

_SIGNS = {"call": CALL, "put": PUT, None: 0}
# Options that expired before a long weekend may still be listed after it.
_DAYS_STILL_LISTED = 4
_LONGEST_YEARS = 50
_FIGURES = ("strike", "bid", "ask", "volatility")
# Between the volatilities of two expiries.
_LARGEST_RATIO = 20
_SIMULATED = Notice(code="simulated_surface", message="These quotes are simulated. They are no market's prices.")
_AMERICAN = Notice(
    code="american_options",
    message="These options seem to be American, and were taken as European. Early exercise then distorts forwards, "
    "rates and volatilities. Prefer options on an index, such as SPX.",
)

Level = Annotated[Number, Field(ge=SMALLEST_LEVEL, le=LARGEST_LEVEL)]
Figure = Annotated[Number, Field(ge=0, le=LARGEST_LEVEL)]
OptionType = Literal["call", "put"]
Exercise = Literal["european", "american"]
Root = Annotated[str, StringConstraints(pattern=r"^[!-~]+$", max_length=LONGEST_ROOT)]
SurfaceRate = Annotated[
    Annotated[Rate, Tag("number form")] | Annotated[Curve, Tag("object form")],
    Discriminator(lambda value: "object form" if isinstance(value, dict | Curve) else "number form"),
]


class Quote(Spec):
    """A European option, with its prices or with its implied volatility."""

    expiry: IsoDate
    strike: Level
    type: OptionType | None = None
    """Needed with prices."""
    bid: Figure | None = None
    ask: Figure | None = None
    volatility: Figure | None = None
    """Annual, as a fraction."""
    root: Root | None = None
    """The option class, such as SPXW. Of two with one expiry, the rarer is dropped."""

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        _check_quote(self.type, self.bid, self.ask, self.volatility)
        return self


def _check_quote(kind: OptionType | None, bid: float | None, ask: float | None, volatility: float | None) -> None:
    if bid is None and ask is None:
        return
    if volatility is not None:
        raise ValueError("Give a quote either `bid` and `ask`, or `volatility`")
    if kind is None:
        raise ValueError("Prices need a `type`: call or put")


class QuoteLists(Spec):
    """The fields of many quotes as aligned lists, which a whole chain needs to stay within the limits on JSON."""

    expiry: Annotated[list[IsoDate], Field(min_length=1, fail_fast=True)]
    strike: Annotated[list[Level], Field(fail_fast=True)]
    type: Annotated[list[OptionType | None], Field(fail_fast=True)] | None = None
    bid: Annotated[list[Figure | None], Field(fail_fast=True)] | None = None
    ask: Annotated[list[Figure | None], Field(fail_fast=True)] | None = None
    volatility: Annotated[list[Figure | None], Field(fail_fast=True)] | None = None
    root: Annotated[list[Root | None], Field(fail_fast=True)] | None = None

    def __len__(self) -> int:
        return len(self.expiry)

    def column(self, name: str) -> list[Any]:
        return getattr(self, name) or [None] * len(self)

    @model_validator(mode="after")
    def _check_forms(self) -> Self:
        for name, values in self:
            if values is not None and len(values) != len(self):
                raise ValueError(f"`expiry` has {len(self)} items, but `{name}` has {len(values)}")
        for figures in zip(*map(self.column, ("type", "bid", "ask", "volatility")), strict=True):
            _check_quote(*figures)
        return self


class InlineSurface(Spec):
    """One day's quotes on one underlying. Time is actual days / 365."""

    as_of: IsoDate
    quotes: Annotated[
        Annotated[list[Quote], Field(min_length=1, fail_fast=True), Tag("list form")]
        | Annotated[QuoteLists, Tag("object form")],
        Discriminator(lambda value: "object form" if isinstance(value, Mapping | QuoteLists) else "list form"),
    ]
    spot: Level | None = None
    rate: SurfaceRate | None = None
    """Replaces the discounting that put-call parity gives."""
    dividend_yield: Rate | None = None
    """With `spot` and `rate` it gives the forwards, where there are no call-put pairs to give them."""
    exercise: Exercise = "european"
    """American options are taken as European, with a warning."""

    def chain(self) -> "Chain":
        def column(name: str) -> list[Any]:
            given = self.quotes
            return given.column(name) if isinstance(given, QuoteLists) else [getattr(each, name) for each in given]

        rows = np.empty(len(self.quotes), QUOTE_ROW)
        rows["expiry"], rows["sign"] = to_days(column("expiry")), [_SIGNS[kind] for kind in column("type")]
        rows["root"] = [root or "" for root in column("root")]
        for name in _FIGURES:
            rows[name] = np.array(column(name), dtype=np.float64)
        return Chain(self.as_of, rows, self.spot, self.rate, self.dividend_yield, self.exercise)


class StoredSurface(Spec):
    """A surface that the service holds. `example-surface`, which is simulated, always exists."""

    id: SeriesId
    version: Annotated[Count, Field(ge=1, lt=2**31)] | None = None
    """The latest if left out."""


def _form(value: Any) -> str:
    stored = isinstance(value, StoredSurface) or (isinstance(value, Mapping) and "id" in value)
    return "id form" if stored else "quotes form"


Surface = Annotated[
    Annotated[InlineSurface, Tag("quotes form")] | Annotated[StoredSurface, Tag("id form")], Discriminator(_form)
]


def option_keys(quotes: QuoteRows) -> Integers:
    """Equal for quotes of one option, and rising with the expiry, then the strike, then the sign."""
    strikes = np.unique(quotes["strike"], return_inverse=True)[1]
    return 3 * (quotes["expiry"].astype(np.int64) * len(quotes) + strikes) + quotes["sign"]


@dataclass(frozen=True, eq=False)
class Chain:
    """Every quote of a surface, sound or not."""

    as_of: date
    quotes: QuoteRows
    """`sign` is `CALL`, `PUT`, or 0 for a volatility of neither."""
    spot: float | None = None
    rate: float | Curve | None = None
    dividend_yield: float | None = None
    exercise: Exercise = "european"
    is_simulated: bool = False

    @property
    def days(self) -> Integers:
        """To each quote's expiry."""
        return self.quotes["expiry"].astype(np.int64) - self.as_of.toordinal()

    def terms(self) -> dict[str, Any]:
        """The fields of its surface, but for the quotes."""
        return {name: getattr(self, name) for name in InlineSurface.model_fields if name != "quotes"}

    def inline(self) -> InlineSurface:
        types = {sign: name for name, sign in _SIGNS.items()}
        columns: dict[str, list[Any]] = {
            name: [None if value != value else value for value in self.quotes[name].tolist()] for name in _FIGURES
        }
        columns["expiry"] = to_dates(self.quotes["expiry"])
        columns["type"] = [types[sign] for sign in self.quotes["sign"].tolist()]
        columns["root"] = [root.decode() or None for root in self.quotes["root"].tolist()]
        filled = {name: values for name, values in columns.items() if values.count(None) < len(values)}
        return InlineSurface(quotes=QuoteLists(**filled), **self.terms())

    def check(self) -> list[Notice]:
        """Refuse quotes that cannot be of this date, or are in the wrong unit. Returns what every result must say."""
        days = self.days
        if days.min() < -_DAYS_STILL_LISTED:
            raise InvalidInput(
                "invalid_expiry",
                f"{(days < 0).sum():,} of the quotes expire before `as_of`, which is {self.as_of}: the first on "
                f"{to_date(self.quotes['expiry'].min())}. Set `as_of` to the date of the quotes, or remove these.",
            )
        if days.max() > _LONGEST_YEARS * DAYS_PER_YEAR:
            raise InvalidInput(
                "invalid_expiry",
                f"The expiry {to_date(self.quotes['expiry'].max())} is over {_LONGEST_YEARS} years after `as_of`, "
                f"which is {self.as_of}. Correct one of them.",
            )
        self._check_unit()
        notices = [_SIMULATED] * self.is_simulated + [_AMERICAN] * (self.exercise == "american")
        message = f"{(days < 0).sum():,} of the quotes expired before `as_of`, {self.as_of}, and count as too short."
        return notices + ([Notice(code="expired_quotes", message=message)] if days.min() < 0 else [])

    def _check_unit(self) -> None:
        """A far strike may have a huge volatility, but not most of an expiry."""
        quoted = self.quotes.compress((self.quotes["volatility"] > 0) & (self.days >= SHORTEST_DAYS))
        expiries, members, counts = np.unique(quoted["expiry"], return_inverse=True, return_counts=True)
        suspect = 2 * np.bincount(members, quoted["volatility"] > LARGEST_VOLATILITY) > counts
        if suspect.any():
            usual = np.median(quoted["volatility"][members == suspect.argmax()])
            raise InvalidInput(
                "suspect_unit",
                f"The volatilities of {to_date(expiries[suspect.argmax()])} are around {usual:g}, which looks like a "
                f"percentage. They are fractions, at most {LARGEST_VOLATILITY:g}: send {usual / 100:g}.",
            )
        means = np.exp(np.bincount(members, np.log(quoted["volatility"])) / counts)[counts > 2]
        if len(means) and means.max() > _LARGEST_RATIO * means.min():
            raise InvalidInput(
                "suspect_unit",
                f"Some expiries' volatilities are over {_LARGEST_RATIO} times those of others, as if only some were "
                "percentages. Write them all in one unit.",
            )
