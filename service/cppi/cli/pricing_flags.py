"""The options of the commands that price: the market, the surface and the engine."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import typer

from cppi.cli import options
from cppi.cli.options import flag, given, object_with_type
from cppi.cli.surfaces import AsOf, Spot, SurfaceFlags, surface_field
from cppi.errors import InvalidInput

MultiplierOption = Annotated[str | None, typer.Option(help="A number, or dynamic.")]
ModelOption = Annotated[
    str | None,
    typer.Option(
        help="For a series a preset (calibrated) or JSON; for a surface bates (default), heston, merton, kou."
    ),
]
PerYear = Annotated[str | None, typer.Option(help="52 by default.")]


@dataclass(frozen=True)
class EngineFlags:
    method: Annotated[str | None, flag("Engine", "auto, closed-form, grid or monte-carlo.")] = None
    tolerance: Annotated[float | None, flag("Engine", "The relative standard error to reach (0.005).")] = None
    paths: Annotated[int | None, flag("Engine", "Simulate this many paths instead.")] = None
    seed: Annotated[int | None, flag("Engine", "0 by default.")] = None

    def engine(self, **more: Any) -> dict[str, Any] | None:
        return given(**vars(self), **more) or None


@dataclass(frozen=True)
class MarketFlags:
    market: Annotated[str | None, flag("Market", "A market's type, or the market as JSON.")] = None
    volatility: Annotated[float | None, flag("Market", "Annual, as a fraction. Alone, it means gbm.")] = None

    dividend_yield: Annotated[float | None, flag("Market", "Annual income that the fund does not receive.")] = None
    long_run_volatility: Annotated[float | None, flag("Market", "Of heston and bates.")] = None
    mean_reversion: Annotated[float | None, flag("Market", "Of heston and bates.")] = None
    vol_of_vol: Annotated[float | None, flag("Market", "Of heston and bates.")] = None
    correlation: Annotated[float | None, flag("Market", "Of heston and bates.")] = None
    intensity: Annotated[float | None, flag("Market", "Jumps a year, in merton, kou and bates.")] = None
    jump_mean: Annotated[float | None, flag("Market", "Of the log jump, in merton and bates.")] = None
    jump_volatility: Annotated[float | None, flag("Market", "Of the log jump, in merton and bates.")] = None

    def fields(self, **more: Any) -> Any:
        return with_flags(self.market, given(**{**vars(self), "market": None, **more}))


@dataclass(frozen=True)
class ImpliedFlags:
    surface: Annotated[
        str | None, flag("Surface", "An option chain, or a stored id. The market is calibrated to it: see --model.")
    ] = None
    as_of: AsOf = None
    spot: Spot = None
    surface_rate: Annotated[str | None, flag("Surface", "Replaces parity's discounting in the calibration.")] = None
    surface_dividend_yield: Annotated[
        float | None, flag("Surface", "For a file without call-put pairs, which otherwise takes --dividend-yield.")
    ] = None

    def split(self, source: options.SeriesFlags, **fallbacks: Any) -> tuple[options.SeriesFlags, Any]:
        """What is left of the flags for a series, and the surface. With a surface, those for files are its own."""
        own = given(
            as_of=self.as_of, spot=self.spot, rate=self.surface_rate, dividend_yield=self.surface_dividend_yield
        )
        if self.surface is None:
            return source, surface_field(None, own)
        if source.file is not None:
            raise InvalidInput("invalid_request", "Give a FILE of prices or a `--surface`, not both.")
        shared = given(**{name: value for name, value in vars(source).items() if hasattr(SurfaceFlags, name)})
        taken: dict[str, Any] = dict.fromkeys(shared)
        return replace(source, **taken), surface_field(self.surface, own | shared, given(**fallbacks))


def with_flags(text: str | None, flags: dict[str, Any]) -> Any:
    """An object given as JSON or by its type, with single flags on top."""
    value = object_with_type(text)
    return (value or {}) | flags or None if value is None or isinstance(value, dict) else value


def default_types(fields: dict[str, Any], **types: str) -> dict[str, Any]:
    return fields | {
        name: {"type": kind} | fields[name] for name, kind in types.items() if type(fields.get(name)) is dict
    }
