"""The quotes behind a request's surface, whether sent inline or stored."""

from functools import cache

from cppi.errors import CppiError, InvalidInput, NotFound
from cppi.quant.options.example import EXAMPLE_SURFACE, example_chain
from cppi.quant.options.surface import Chain, InlineSurface, StoredSurface
from cppi.runtime.context import Context
from cppi.schemas.surfaces import SurfaceSummary
from cppi.store.surfaces import chain_blob, find_versions, load_chain, summary_of


@cache
def example_summary() -> SurfaceSummary:
    return summary_of(EXAMPLE_SURFACE, 1, example_chain(), chain_blob(example_chain()).digest, None)


def surface_not_found(surface_id: str, version: int | None = None) -> NotFound:
    detail = f"No surface is stored as {surface_id!r}. GET /surfaces lists those that are."
    if version is not None:
        detail = (
            f"Version {version} of {surface_id!r} was never stored, or was deleted. Leave `version` out for the latest."
        )
    return NotFound("surface_not_found", detail)


def check_quote_count(quotes: int, context: Context) -> None:
    if quotes > context.settings.max_observations:
        raise InvalidInput(
            "too_many_quotes",
            f"The surface has {quotes:,} quotes, and the limit is {context.settings.max_observations:,}. Send fewer.",
        )


def find_version(surface: StoredSurface, context: Context) -> SurfaceSummary:
    if surface.id == EXAMPLE_SURFACE:
        found = [example_summary()] if surface.version in (None, 1) else []
    else:
        with context.database.reading() as connection:
            found = find_versions(connection, surface.id, surface.version, limit=1)
    if not found:
        raise surface_not_found(surface.id, surface.version)
    return found[0]


def load_version(version: SurfaceSummary, context: Context) -> Chain:
    if version.id == EXAMPLE_SURFACE:
        return example_chain()
    try:
        with context.database.reading() as connection:
            return load_chain(connection, version)
    except CppiError:
        # Missing data are no damage if the surface has been deleted since it was looked up.
        find_version(StoredSurface(id=version.id, version=version.version), context)
        raise


def chain_of(surface: InlineSurface | StoredSurface, context: Context) -> Chain:
    if isinstance(surface, StoredSurface):
        return load_version(find_version(surface, context), context)
    check_quote_count(len(surface.quotes), context)
    return surface.chain()
