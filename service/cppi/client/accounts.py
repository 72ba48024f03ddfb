"""From what a Python user has at hand to a book's `accounts`."""

import os
from typing import Any

from cppi.files.accounts.reader import AccountsReading
from cppi.operations.data.account_files import read_accounts
from cppi.quant.base import Notice
from cppi.schemas.accounts import Accounts


def accounts_of(given: Any, kind: type[Accounts]) -> tuple[Any, list[Notice]]:
    """Takes a file's path, what `read_accounts` returns, or a pandas table whose ids are a column or a named index."""
    if isinstance(given, str | os.PathLike):
        given = read_accounts(given, kind)
    if isinstance(given, AccountsReading):
        return given.accounts, given.warnings
    if not hasattr(given, "columns"):
        return given, []
    columns = {name: given[name] for name in given.columns}
    if "id" not in columns and (given.index.name or given.index.dtype.kind not in "iu"):
        columns["id"] = given.index
    if "id" in columns and columns["id"].dtype.kind in "iu":
        columns["id"] = columns["id"].astype(str)
    return columns, []
