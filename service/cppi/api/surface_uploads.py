"""The body of PUT /surfaces/{id}: JSON, a form with a file, or the file itself. The content tells which."""

import re
from typing import Any

from cppi.api.json_limits import read_limited_json
from cppi.api.uploads import _FORM, _unpack_form, merged
from cppi.errors import InvalidInput
from cppi.operations.data.surfaces import SurfaceReading, read_surface_content
from cppi.quant.options.surface import InlineSurface
from cppi.schemas.surfaces import SURFACE_TERMS, SurfaceOptions
from cppi.schemas.validation import parse
from cppi.settings import Settings

# Such JSON is a request's surface, whose misspelt fields must be refused. Other JSON may be a vendor's table.
_JSON_OBJECT = re.compile(rb"(?:\xef\xbb\xbf)?\s*\{")
_SURFACE_FIELD = re.compile(rb'"(?:quotes|as_of)"\s*:')


def read_surface_upload(content: bytes, options: SurfaceOptions, settings: Settings) -> SurfaceReading:
    given = _given(options)
    if form := _FORM.match(content):
        content, fields = _unpack_form(content, boundary=form[1])
        given = merged(given, _given(parse(SurfaceOptions, fields)))
    if not (_JSON_OBJECT.match(content) and _SURFACE_FIELD.search(content)):
        return read_surface_content(content, parse(SurfaceOptions, given), settings)
    if for_files := given.keys() - set(SURFACE_TERMS):
        raise InvalidInput("conflicting_options", f"`{min(for_files)}` is for files, and this is JSON. Leave it out.")
    surface = parse(InlineSurface, merged(given, read_limited_json(content, settings)))
    return SurfaceReading(surface.chain(), [])


def _given(options: SurfaceOptions) -> dict[str, Any]:
    return options.model_dump(mode="json", exclude_none=True)
