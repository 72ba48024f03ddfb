"""The four ways to name a series."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Discriminator, Field, StringConstraints, Tag

from cppi.quant.base import Count, Number, Spec
from cppi.quant.series.basket import combine
from cppi.quant.series.history import History
from cppi.quant.series.observations import PriceSeries, ReturnSeries, Windowed
from cppi.quant.series.repairs import Repairable

# Any text that can be one segment of a URL's path.
SeriesId = Annotated[str, StringConstraints(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f/]+$")]


class StoredSeries(Repairable, Windowed):
    """A series that the service holds. `example-sp500` and `example-nasdaq` always exist."""

    id: SeriesId
    version: Annotated[Count, Field(ge=1, lt=2**31)] | None = None
    """The latest if left out."""


def by_field(*fields: str) -> Discriminator:
    """Tell a series' form by the one of these fields that it has."""

    def form(value: Any) -> str | None:
        names = value if isinstance(value, dict) else getattr(type(value), "model_fields", ())
        present = [field for field in fields if field in names]
        return f"{present[0]} form" if len(present) == 1 else None

    return Discriminator(
        form,
        custom_error_type="series_form",
        custom_error_message=f"A series is an object with exactly one of `{'`, `'.join(fields)}`",
    )


_Prices = Annotated[PriceSeries, Tag("prices form")]
_Returns = Annotated[ReturnSeries, Tag("returns form")]
_Stored = Annotated[StoredSeries, Tag("id form")]
InlineSeries = Annotated[_Prices | _Returns, by_field("prices", "returns")]


class BasketMember(Spec):
    series: Annotated[_Prices | _Returns | _Stored, by_field("prices", "returns", "id")]
    weight: Annotated[Number, Field(ge=-100, le=100)]
    """A share of the basket's value. The weights sum to 1."""


class Basket(Repairable, Windowed):
    """Series joined on their common dates and held at constant weights."""

    basket: Annotated[list[BasketMember], Field(min_length=1, max_length=100, fail_fast=True)]

    def history_from(self, members: Sequence[History]) -> History:
        """The basket's history, given those of its members in order."""
        return combine(members, [member.weight for member in self.basket], self, self.repair)


Series = Annotated[
    _Prices | _Returns | _Stored | Annotated[Basket, Tag("basket form")], by_field("prices", "returns", "id", "basket")
]
