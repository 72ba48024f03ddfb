"""A book's accounts from a file, and its answer to one."""

import os
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from cppi.errors import InvalidInput
from cppi.files.accounts.reader import AccountsReading, read_account_file
from cppi.files.accounts.writer import as_csv, as_workbook
from cppi.operations.data.series_files import read_file
from cppi.schemas.accounts import AccountFileOptions, Accounts
from cppi.schemas.multiplier_book import PortfolioAccounts
from cppi.schemas.validation import parse
from cppi.settings import read_settings

_WRITERS = {".csv": as_csv, ".xlsx": as_workbook}


def read_accounts(
    path: str | os.PathLike[str], kind: type[Accounts] = PortfolioAccounts, **options: Any
) -> AccountsReading:
    """Read a file with a row for each account. The options are `columns`, `sheet`, `encoding` and `decimal`."""
    settings = read_settings()
    content = read_file(path, settings)
    return read_account_file(content, kind, parse(AccountFileOptions, options), settings.max_expanded_bytes)


def check_format(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in _WRITERS:
        raise InvalidInput("unwritable_file", f"{os.fspath(path)!r} must end in .csv or .xlsx, which sets its format.")


def write_accounts(accounts: BaseModel, path: str | os.PathLike[str]) -> None:
    """Write a response's `accounts` as CSV or Excel, by the path's ending. Ids stay text."""
    check_format(path)
    content = _WRITERS[Path(path).suffix.lower()](_columns(accounts))
    try:
        Path(path).write_bytes(content)
    except OSError as error:
        raise InvalidInput("unwritable_file", f"{os.fspath(path)!r} cannot be written: {error.strerror}.") from None


def _columns(part: BaseModel, prefix: str = "") -> dict[str, list[Any]]:
    """The lists, also those of inner objects, such as `greeks_delta_value`."""
    columns: dict[str, list[Any]] = {}
    for name, field in part:
        if isinstance(field, BaseModel):
            columns |= _columns(field, f"{prefix}{name}_")
        elif isinstance(field, list):
            columns[prefix + name] = field
    return columns
