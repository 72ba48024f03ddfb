"""The body of PUT /surfaces/{id}: JSON, a form with a file, or the file itself. The content tells which."""

import re

from cppi.api.json_limits import read_limited_json
from cppi.api.series_uploads import FORM, given_fields, merged, unpack_form
from cppi.errors import InvalidInput
from cppi.operations.data.surfaces import SurfaceReading, read_surface_content
from cppi.quant.options.surface import InlineSurface
from cppi.schemas.fail_on import FailsOn
from cppi.schemas.surfaces import SURFACE_TERMS, SurfaceOptions, SurfaceUploadOptions
from cppi.schemas.validation import parse
from cppi.settings import Settings

# Such JSON is a request's surface, whose misspelt fields must be refused. Other JSON may be a vendor's table.
_JSON_OBJECT = re.compile(rb"(?:\xef\xbb\xbf)?\s*\{")
_SURFACE_FIELD = re.compile(rb'"(?:quotes|as_of)"\s*:')


def read_surface_upload(
    content: bytes, options: SurfaceUploadOptions, settings: Settings
) -> tuple[SurfaceReading, str | list[str] | None]:
    """The surface, and the `fail_on` of the query or the body."""
    given = given_fields(options)
    if form := FORM.match(content):
        content, fields = unpack_form(content, boundary=form[1])
        given = merged(given, given_fields(parse(SurfaceUploadOptions, fields)))
    if not (_JSON_OBJECT.match(content) and _SURFACE_FIELD.search(content)):
        fail_on = given.pop("fail_on", None)
        return read_surface_content(content, parse(SurfaceOptions, given), settings), fail_on
    if for_files := given.keys() - {*SURFACE_TERMS, "fail_on"}:
        raise InvalidInput("conflicting_options", f"`{min(for_files)}` is for files, and this is JSON. Leave it out.")
    fields = read_limited_json(content, settings)
    fields = merged(given, fields | given_fields(parse(FailsOn, {"fail_on": fields.get("fail_on")})))
    fail_on = fields.pop("fail_on", None)
    return SurfaceReading(parse(InlineSurface, fields).chain(), []), fail_on
