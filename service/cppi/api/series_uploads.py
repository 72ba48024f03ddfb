"""The body of PUT /series/{id}: JSON, a form with a file, or the file itself. The content tells which."""

import re
from io import BytesIO
from typing import Any, cast

from pydantic import BaseModel
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import Field, File, FormParser

from cppi.api.json_limits import read_limited_json
from cppi.errors import CppiError, InvalidInput, MalformedRequest
from cppi.operations.data.series_files import Reading, read_content
from cppi.quant.base import Notice
from cppi.schemas.fail_on import FailsOn
from cppi.schemas.series import SeriesBody, UploadOptions
from cppi.schemas.validation import parse
from cppi.settings import Settings

FORM = re.compile(rb"(?:\r\n)?--([ -~]{1,200})\r\n(?i:content-[a-z-]+:)")
# An RTF document also starts with a brace, and a header may start with a bracket.
_JSON = re.compile(rb'(?:\xef\xbb\xbf)?\s*(?:\{(?!\\)|\[\s*[\[{"\d\]-])')
# JSON with such a list is a request's series, whose misspelt fields must be refused; other JSON may be a table.
_SERIES_FIELD = re.compile(rb'"(?:(?:basket|fail_on)"\s*:|(?:dates|prices|returns)"\s*:\s*\[\s*[^\s\[{])')
# Meant as JSON, though the reader of tables would take it for text.
_UNQUOTED_NAME = re.compile(rb'(?:\xef\xbb\xbf)?\s*\{\s*[^\s"}]')
_MOST_PARTS = 20


def read_upload(content: bytes, options: UploadOptions, settings: Settings) -> tuple[Reading, UploadOptions]:
    """The series, and the options with those that the body gives."""
    if form := FORM.match(content):
        content, fields = unpack_form(content, boundary=form[1])
        options = UploadOptions(**merged(given_fields(options), given_fields(parse(UploadOptions, fields))))
    if not _JSON.match(content):
        return read_content(content, options, settings), options
    # Only the reader of tables keeps the times of day, which `timezone` needs.
    if (options.timezone or not _SERIES_FIELD.search(content)) and not _UNQUOTED_NAME.match(content):
        try:
            return read_content(content, options, settings), options
        except InvalidInput as error:
            if error.code != "unsupported_format":
                raise
    return _read_json_series(content, options, settings)


def _read_json_series(content: bytes, options: UploadOptions, settings: Settings) -> tuple[Reading, UploadOptions]:
    fields, given = read_limited_json(content, settings), given_fields(options)
    kind = given.pop("kind", None)
    if for_files := given.keys() - {"unit", "compounding", "exclude", "adjustments", "fail_on"}:
        detail = f"`{min(for_files)}` is for tables, and this is a series. Leave it out."
        raise InvalidInput("conflicting_options", detail)
    if isinstance(fields, dict):
        if kind and kind not in fields:
            raise InvalidInput("conflicting_options", f"`kind` is {kind}, but the JSON has no `{kind}`. Leave it out.")
        fields = merged(given, fields | given_fields(parse(FailsOn, {"fail_on": fields.get("fail_on")})))
        options = UploadOptions(fail_on=fields.pop("fail_on", None))
    series = parse(SeriesBody, fields).root
    return Reading(series, None, _shifted_dates(fields.get("dates"), settings)), options


def _shifted_dates(dates: list[Any] | None, settings: Settings) -> list[Notice]:
    """A series drops its times of day, so times in UTC are shown to the reader of tables, which judges them."""
    if not any(isinstance(date, str) and date.endswith(("Z", "+00:00")) for date in dates or ()):
        return []
    table = "date,close\n" + "".join(f"{date},1\n" for date in dates or ())
    try:
        warnings = read_content(table.encode(), UploadOptions(), settings).warnings
    except CppiError:
        return []
    return [warning for warning in warnings if warning.code == "shifted_dates"]


def given_fields(options: BaseModel) -> dict[str, Any]:
    return options.model_dump(mode="json", exclude_none=True)


def merged(in_query: dict[str, Any], in_body: dict[str, Any]) -> dict[str, Any]:
    for name, value in in_query.items():
        if in_body.get(name) not in (None, value):
            raise InvalidInput("conflicting_options", f"The query and the body disagree on `{name}`. Give it once.")
    return in_body | in_query


def unpack_form(content: bytes, boundary: bytes) -> tuple[bytes, dict[str, str]]:
    """The form's one file, and its other fields."""
    files: list[File] = []
    fields: list[Field] = []
    ended: list[bool] = []
    # The body is in memory already, so no part need go to disk.
    config = {"MAX_MEMORY_FILE_SIZE": len(content), "MAX_FIELDS": _MOST_PARTS}

    def add_file(file: File) -> None:
        if files:
            raise _not_one_file()
        files.append(file)

    try:
        parser = FormParser(
            "multipart/form-data", fields.append, add_file, lambda: ended.append(True), boundary, config=config
        )
        parser.write(content)
    except FormParserError:
        ended.clear()
    if not ended:
        raise MalformedRequest("invalid_form", "The multipart form is damaged or cut short. Send it again.")
    named = {(field.field_name or b"").decode(errors="replace"): field.value or b"" for field in fields}
    if files:
        upload = cast("BytesIO", files[0].file_object).getvalue()  # unlike `read`, this makes no copy
    elif "file" in named:
        upload = named.pop("file")
    else:
        raise _not_one_file()
    return upload, {name: value.decode(errors="replace") for name, value in named.items()}


def _not_one_file() -> InvalidInput:
    return InvalidInput("invalid_form", "The form must hold exactly one file, as with `curl -F file=@prices.csv`.")
