"""The markets that a request may name. To add one, write its file and list it here."""

from functools import reduce
from operator import or_
from typing import Annotated

from pydantic import Field, GetPydanticSchema

from cppi.quant.markets.base import MarketSpec
from cppi.quant.markets.bates import Bates
from cppi.quant.markets.fbm import Fbm
from cppi.quant.markets.fitted import FittedMarket
from cppi.quant.markets.gbm import Gbm
from cppi.quant.markets.heston import Heston
from cppi.quant.markets.kou import Kou
from cppi.quant.markets.merton import Merton

MARKETS: list[type[MarketSpec]] = [Gbm, Fbm, Merton, Kou, Heston, Bates, FittedMarket]

AnyMarket = Annotated[
    MarketSpec,
    GetPydanticSchema(
        lambda _, handler: handler.generate_schema(Annotated[reduce(or_, MARKETS), Field(discriminator="type")])
    ),
]
