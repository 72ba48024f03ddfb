"""The options of a command that takes a book of accounts."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cppi.cli.data_flags import check_file_warnings
from cppi.cli.options import check_destination, flag, given
from cppi.cli.output import print_message, print_warnings
from cppi.errors import InvalidInput

if TYPE_CHECKING:
    from pydantic import BaseModel

    from cppi.schemas.accounts import Accounts


@dataclass(frozen=True)
class BookFlags:
    accounts: Annotated[Path | None, flag("Book", "A CSV or Excel file with a row for each account.")] = None
    out: Annotated[Path | None, flag("Book", "Write each account's answer to this .csv or .xlsx file.")] = None
    accounts_column: Annotated[list[str] | None, flag("Book", "FIELD=HEADER, such as value=Depotwert. Repeatable.")] = (
        None
    )
    accounts_sheet: Annotated[str | None, flag("Book", "The workbook's sheet, by name or number.")] = None
    accounts_decimal: Annotated[str | None, flag("Book", "point or comma.")] = None
    accounts_encoding: Annotated[str | None, flag("Book", "Such as cp1252 or gbk.")] = None

    def read(self, kind: "type[Accounts]", for_all: Any, *inputs: Path | str | None, fail_on: Any = None) -> Any:
        """The request's `accounts`: the file's columns, and the fields `for_all`. `inputs` are the other files read.

        `fail_on` is the request's, and judges the file's warnings.
        """
        from cppi.operations.data.account_files import check_format, read_accounts

        check_destination("--out", self.out, self.accounts, *inputs)
        if self.out:
            check_format(self.out)
        columns = dict(pair.partition("=")[::2] for pair in self.accounts_column or ()) or None
        options = given(
            columns=columns, sheet=self.accounts_sheet, decimal=self.accounts_decimal, encoding=self.accounts_encoding
        )
        if self.accounts is None:
            if options:
                raise InvalidInput("invalid_request", "The options of an accounts file need --accounts FILE.")
            return for_all
        if not isinstance(for_all, dict):
            raise InvalidInput("invalid_request", "The request's `accounts` must be an object.")
        reading = read_accounts(self.accounts, kind, **options)
        if twice := sorted(reading.accounts.keys() & for_all.keys()):
            raise InvalidInput(
                "conflicting_options",
                f"`{twice[0]}` is a column of the accounts, and also given for all. Give it once.",
            )
        print_message(f"Read {len(reading.accounts['id']):,} accounts, with {', '.join(reading.accounts)}.", "dim")
        print_warnings(reading.warnings)
        check_file_warnings(reading.warnings, fail_on)
        return reading.accounts | for_all

    def write(self, accounts: "BaseModel") -> None:
        from cppi.operations.data.account_files import write_accounts

        if self.out:
            write_accounts(accounts, self.out)

    def is_asked(self, fields: dict[str, Any]) -> bool:
        """Whether the flags or the request's fields speak of a book."""
        asked = self.accounts is not None or "accounts" in fields
        if not asked and given(**vars(self)):
            raise InvalidInput("invalid_request", "--out and the other options of a book need --accounts FILE.")
        return asked
