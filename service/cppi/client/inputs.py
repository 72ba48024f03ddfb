"""From what a Python user has at hand (pandas, arrays, paths and ids) to a request's fields."""

import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_json

from cppi.client.accounts import accounts_of
from cppi.errors import InvalidInput
from cppi.operations.data.series_files import Reading, read_series, read_to_append
from cppi.operations.data.surfaces import SurfaceReading, read_surface
from cppi.quant.base import Notice
from cppi.runtime.fail_on import check_warnings
from cppi.schemas.accounts import Accounts
from cppi.schemas.fail_on import FailsOn
from cppi.schemas.guarantee import MarketRequest
from cppi.schemas.validation import parse
from cppi.settings import read_settings

Fields = dict[str, Any]

_FILE_NAME = re.compile(
    r"[/\\]|\.(?:csv|tsv|txt|xls[xbm]?|ods|parquet|(?:nd)?jsonl?|zip|tar|t?gz|bz2|xz)$", re.IGNORECASE
)
# Integer labels from here up are dates such as 201003, not row numbers.
_FIRST_DATE_NUMBER = 170_001


def is_path(series: Any) -> bool:
    """By its form alone, so that a stray file cannot stand in for a stored series."""
    return isinstance(series, os.PathLike) or (isinstance(series, str) and _FILE_NAME.search(series) is not None)


def as_query(options: Fields) -> Fields:
    """A file's options, with each list as the text that a query takes."""

    def text(name: str, items: Any) -> str:
        return (",".join(map(str, items)) or "none") if name == "fail_on" else to_json(items, fallback=str).decode()

    return {name: text(name, value) if isinstance(value, list | tuple) else value for name, value in options.items()}


class Inputs:
    """Converts one call's arguments, and keeps the warnings of the files that it reads."""

    def __init__(
        self, warnings: Iterable[Notice] = (), default_fail_on: Any = None, book: type[Accounts] | None = None
    ) -> None:
        self.warnings, self._default_fail_on, self._book = list(warnings), default_fail_on, book

    def request(self, request: BaseModel | Mapping[str, Any] | None, fields: Fields) -> Fields:
        if self._book and "accounts" in fields:
            accounts, warnings = accounts_of(fields["accounts"], self._book)
            fields, self.warnings = fields | {"accounts": accounts}, self.warnings + warnings
        given = dict(request or {})
        # An implied market takes its surface's curve unless a rate is stated, so the default must not be sent as one.
        if isinstance(request, MarketRequest) and "rate" not in request.model_fields_set:
            del given["rate"]
        body = self._plain({**given, **fields})
        self.check_warnings(body.get("fail_on"))
        return body

    def upload(self, series: Any, fields: Fields) -> Fields:
        """The JSON that stores or extends a series. With the path of a file to append, the fields are its options."""
        if isinstance(series, str) or is_path(series):
            options = {name: value for name, value in fields.items() if name != "fail_on"}
            series, fields = read_to_append(series, **options), {"fail_on": fields.get("fail_on")}
        body = self.series(({} if series is None else self.series(series)) | fields)
        self.check_warnings(body.get("fail_on"))
        return body

    def check_warnings(self, fail_on: Any) -> None:
        """The service never sees the warnings of a file that was read here, so it cannot refuse them."""
        if self.warnings:
            fail_on = self._default_fail_on if fail_on is None else fail_on
            check_warnings(self.warnings, parse(FailsOn, {"fail_on": fail_on}).fail_on, read_settings())

    def surface(self, given: Any) -> Any:
        if is_path(given) or (isinstance(given, str) and given.lower().endswith(".dat")):
            given = read_surface(given)
        if isinstance(given, SurfaceReading):
            self.warnings += given.warnings
            given = given.surface
        if isinstance(given, str):
            return {"id": given}
        if isinstance(given, Mapping) and hasattr(given.get("quotes"), "columns"):
            given = {**given, "quotes": dict(given["quotes"].items())}
        return dict(given) if isinstance(given, BaseModel) else self._plain(given)

    def series(self, given: Any) -> Any:
        if is_path(given):
            given = read_series(given)
        if isinstance(given, Reading):
            self.warnings += given.warnings
            given = given.series
        if isinstance(given, str):
            return {"id": given}
        if isinstance(given, BaseModel):
            return dict(given)
        if not isinstance(given, Mapping):
            given = {"prices": given}
        labelled = [given[kind] for kind in ("prices", "returns") if hasattr(given.get(kind), "iloc")]
        dates = {"dates": _dates_of(labelled[0])} if labelled and "dates" not in given else {}
        return self._plain({**given, **dates})

    def _plain(self, value: Any) -> Any:
        if isinstance(value, Mapping):
            special = {"series": self.series, "surface": self.surface}
            return {name: special.get(name, self._plain)(part) for name, part in value.items()}
        if isinstance(value, list | tuple):
            return [part if type(part) in (float, str) else self._plain(part) for part in value]
        if hasattr(value, "columns"):
            raise InvalidInput("invalid_request", 'Pass one column of the table, such as `table["Close"]`.')
        if hasattr(value, "isna"):
            return [None if gone else item for item, gone in zip(value.tolist(), value.isna(), strict=True)]
        if hasattr(value, "tolist"):
            listed = (value.astype("datetime64[D]") if value.dtype.kind == "M" else value).tolist()
            return [None if item != item else item for item in listed] if isinstance(listed, list) else listed
        return value


def _dates_of(series: Any) -> Any:
    """A pandas Series' index. Timestamps keep their zone, so the service takes the local date."""
    index = series.index
    if hasattr(index, "end_time"):
        return index.end_time.normalize()
    if index.dtype.kind not in "iu":
        return index
    if len(index) and index.min() >= _FIRST_DATE_NUMBER:
        raise InvalidInput(
            "invalid_request", "The Series' index holds numbers that look like dates. Convert it with `to_datetime`."
        )
    return None
