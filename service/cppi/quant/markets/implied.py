"""A market calibrated to the prices of listed options."""

from typing import Literal

from cppi.quant.markets.base import MarketSpec
from cppi.quant.markets.bates import Bates
from cppi.quant.markets.heston import Heston
from cppi.quant.markets.kou import Kou
from cppi.quant.markets.merton import Merton
from cppi.quant.options.models import ModelName
from cppi.quant.options.surface import Surface
from cppi.quant.units import Rate

CalibratedMarket = Merton | Kou | Heston | Bates
CALIBRATED_MARKETS: dict[ModelName, type[CalibratedMarket]] = {
    "merton": Merton,
    "kou": Kou,
    "heston": Heston,
    "bates": Bates,
}


class ImpliedMarket(MarketSpec):
    """The market that `/calibrate` finds for this surface. A request without a `rate` takes the surface's curve."""

    type: Literal["implied"] = "implied"
    surface: Surface
    model: ModelName = "bates"
    dividend_yield: Rate | None = None  # type: ignore[assignment]
    """Annual income that the fund does not receive. Left out it is 0, with a warning if the forwards imply some."""
