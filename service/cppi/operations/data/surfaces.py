"""Reading, storing, listing and deleting surfaces."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection

from cppi.errors import Conflict, InvalidInput
from cppi.files.chains.reader import read_chain_file
from cppi.operations.data.series_files import read_file
from cppi.quant.base import Notice, distinct
from cppi.quant.options.example import EXAMPLE_SURFACE
from cppi.quant.options.parity import lacking_for_forwards
from cppi.quant.options.surface import Chain, InlineSurface, StoredSurface
from cppi.runtime.context import Context, default_context
from cppi.runtime.fail_on import check_warnings
from cppi.runtime.idempotency import store_once
from cppi.runtime.surface_sources import (
    check_quote_count,
    example_summary,
    find_version,
    load_version,
    surface_not_found,
)
from cppi.schemas.fail_on import FailsOnQuery
from cppi.schemas.surfaces import (
    DeletedSurface,
    SurfaceData,
    SurfaceList,
    SurfaceOptions,
    SurfaceQuery,
    SurfaceResponse,
    SurfaceVersionList,
    check_surface_id,
)
from cppi.schemas.validation import parse
from cppi.settings import Settings, read_settings
from cppi.store import surfaces as store


@dataclass(frozen=True)
class SurfaceReading:
    chain: Chain
    warnings: list[Notice]
    """On how the file was read."""

    @property
    def surface(self) -> InlineSurface:
        return self.chain.inline()


def read_surface_content(content: bytes, options: SurfaceOptions, settings: Settings) -> SurfaceReading:
    limits = {"max_rows": settings.max_observations, "max_expanded_bytes": settings.max_expanded_bytes}
    return SurfaceReading(*read_chain_file(content, options, **limits))


def read_surface(path: str | os.PathLike[str], **options: Any) -> SurfaceReading:
    """Read a chain or a table of volatilities. The options are those of `PUT /surfaces/{id}`, such as `spot`."""
    settings = read_settings()
    return read_surface_content(read_file(path, settings), parse(SurfaceOptions, options), settings)


def put_surface(
    surface_id: str,
    surface: InlineSurface | SurfaceReading,
    context: Context | None = None,
    *,
    fail_on: str | Sequence[str] | None = None,
) -> SurfaceResponse:
    """Check the surface and store it as a new version, unless the latest holds the same quotes."""
    context = context or default_context()
    _check_writable(surface_id)
    reading = surface if isinstance(surface, SurfaceReading) else SurfaceReading(surface.chain(), [])
    chain = reading.chain
    check_quote_count(len(chain.quotes), context)
    codes = parse(FailsOnQuery, {"fail_on": fail_on}).fail_on
    notices, blob = distinct(reading.warnings + _checked(chain)), store.chain_blob(chain)

    def write(connection: Connection) -> SurfaceResponse:
        check_warnings(notices, codes, context.settings)
        version = store.lock_surface(context.database, connection, surface_id)
        if version is None or version.digest != blob.digest:
            version = store.add_version(context.database, connection, surface_id, chain, blob, context.caller.key_name)
        return SurfaceResponse(**dict(version), warnings=notices)

    return store_once(context, SurfaceResponse, ("put surface", surface_id, blob.digest, codes), lambda: write)


def delete_surface(surface_id: str, context: Context | None = None) -> DeletedSurface:
    """Delete every version. Jobs keep their own copy of the quotes."""
    context = context or default_context()
    _check_writable(surface_id)

    def write(connection: Connection) -> DeletedSurface:
        if store.lock_surface(context.database, connection, surface_id) is None:
            raise surface_not_found(surface_id)
        return DeletedSurface(id=surface_id, versions=store.delete_versions(connection, surface_id), warnings=[])

    return store_once(context, DeletedSurface, ("delete surface", surface_id), lambda: write)


def get_surface(surface_id: str, query: SurfaceQuery | None = None, context: Context | None = None) -> SurfaceData:
    """One version, by default the latest, with its quotes."""
    context, query = context or default_context(), query or SurfaceQuery()
    version = find_version(StoredSurface(id=check_surface_id(surface_id), version=query.version), context)
    chain = load_version(version, context)
    warnings = _checked(chain)
    check_warnings(warnings, query.fail_on or (), context.settings)
    return SurfaceData(**dict(version), surface=chain.inline(), warnings=warnings)


def list_surfaces(context: Context | None = None) -> SurfaceList:
    """The latest version of every surface, the example included."""
    with (context or default_context()).database.reading() as connection:
        latest = [*store.latest_versions(connection), example_summary()]
    return SurfaceList(surfaces=sorted(latest, key=lambda version: version.id), warnings=[])


def list_surface_versions(surface_id: str, context: Context | None = None) -> SurfaceVersionList:
    """Every version of one surface, newest first."""
    if check_surface_id(surface_id) == EXAMPLE_SURFACE:
        return SurfaceVersionList(versions=[example_summary()], warnings=[])
    with (context or default_context()).database.reading() as connection:
        if versions := store.find_versions(connection, surface_id):
            return SurfaceVersionList(versions=versions, warnings=[])
    raise surface_not_found(surface_id)


def _check_writable(surface_id: str) -> None:
    if check_surface_id(surface_id) == EXAMPLE_SURFACE:
        raise Conflict(
            "read_only_surface", f"{surface_id!r} is an example, which cannot be changed or deleted. Use another id."
        )


def _checked(chain: Chain) -> list[Notice]:
    notices, lacking = chain.check(), lacking_for_forwards(chain)
    message = f"There are no call-put pairs to give forwards, so a calibration needs `{'` and `'.join(lacking)}`."
    if "spot" in lacking:
        raise InvalidInput("spot_needed", f"{message} Give the underlying's price as `spot`.")
    return [*notices, Notice(code="no_forward", message=message)] if lacking else notices
