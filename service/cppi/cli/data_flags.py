"""The flags that guard against damaged data, and repair them."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from cppi.quant.base import Notice


def _flag(description: str, metavar: str | None = None) -> Any:
    return typer.Option(help=description, metavar=metavar, rich_help_panel="Series", show_default=False)


FailOnFlag = Annotated[
    list[str] | None,
    typer.Option(help="Warning codes to refuse, or data, or none.", metavar="CODES", show_default=False),
]


@dataclass(frozen=True, kw_only=True)
class DataFlags:
    member: Annotated[str | None, _flag("A file in an archive, by name or number.")] = None
    timezone: Annotated[str | None, _flag("The market's zone, such as Australia/Sydney, for times in UTC.")] = None
    reinvest: Annotated[str | None, _flag("The column of payouts, for the total return.")] = None
    exclude: Annotated[list[str] | None, _flag("A date to leave out. May be repeated.", "DATE")] = None
    adjust: Annotated[list[str] | None, _flag("Multiply all prices before a date. May be repeated.", "DATE:FACTOR")] = (
        None
    )
    fail_on: FailOnFlag = None
    file_warnings: list["Notice"] = field(default_factory=list, init=False)
    """Of the file, once it is read."""

    def series_options(self) -> dict[str, Any]:
        """The flags that were given, under the names that `read_series` takes, and `file`, `start` and the like."""
        given = {
            name: value for name, value in vars(self).items() if name not in ("adjust", "fail_on", "file_warnings")
        }
        given |= {"exclude": ",".join(self.exclude or ()) or None, "adjustments": ",".join(self.adjust or ()) or None}
        return {name: value for name, value in given.items() if value is not None}

    def with_fail_on(self, fields: dict[str, Any]) -> dict[str, Any]:
        """A request's fields with `--fail-on`. The file's own warnings, which no operation sees, are refused here."""
        fields = fields | fail_on_field(self.fail_on)
        check_file_warnings(self.file_warnings, fields.get("fail_on"))
        return fields


def fail_on_field(flags: list[str] | None) -> dict[str, Any]:
    """`--fail-on` as a request's field, or nothing if it was not given."""
    from cppi.schemas.fail_on import FailsOnQuery
    from cppi.schemas.validation import parse

    return dict(parse(FailsOnQuery, {"fail_on": flags})) if flags else {}


def check_file_warnings(warnings: list["Notice"], fail_on: Any) -> None:
    """Refuse by a request's `fail_on` what was noticed in reading a file here."""
    from cppi.runtime.fail_on import check_warnings
    from cppi.schemas.fail_on import FailsOn
    from cppi.schemas.validation import parse
    from cppi.settings import read_settings

    check_warnings(warnings, parse(FailsOn, {"fail_on": fail_on}).fail_on, read_settings())


def repair_fields(options: dict[str, Any]) -> dict[str, Any]:
    """`exclude` and `adjustments` among these options, as fields of a stored series."""
    from cppi.schemas.files import RepairOptions
    from cppi.schemas.validation import parse

    repair = parse(RepairOptions, {name: options.get(name) for name in RepairOptions.model_fields})
    return repair.model_dump(mode="json", exclude_none=True)
