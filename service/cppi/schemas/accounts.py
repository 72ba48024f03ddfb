"""A book of accounts, as aligned lists."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, ValidationError, model_validator
from pydantic_core import InitErrorDetails, PydanticCustomError

from cppi.errors import InvalidInput
from cppi.quant.base import Flags, Floats, Name, Spec
from cppi.schemas.files import TableOptions

MOST_ACCOUNTS = 200_000
Entry = TypeVar("Entry")


def _as_listed(value: Any) -> Any:
    """An array or a pandas column, in which NaN stands for null."""
    listed = value.tolist() if hasattr(value, "tolist") else value
    return (
        [None if entry != entry else entry for entry in listed]
        if listed is not value and isinstance(listed, list)
        else listed
    )


# One entry for each account, or one value for all.
Column = Annotated[
    Annotated[Entry, Tag("one form")]
    | Annotated[list[Entry], Field(min_length=1, max_length=MOST_ACCOUNTS, fail_fast=True), Tag("list form")],
    Discriminator(lambda value: "list form" if isinstance(value, list | tuple) else "one form"),
    BeforeValidator(_as_listed),
]


def _fault(kind: str, message: str, *loc: str | int) -> InitErrorDetails:
    return InitErrorDetails(type=PydanticCustomError(kind, "{message}", {"message": message}), loc=loc, input=None)


def _account(ids: Any, position: int) -> str:
    name = ids[position] if isinstance(ids, list | tuple) and position < len(ids) else ids
    return f"account {name[:60]!r}" if isinstance(name, str) else f"account {position} (counting from 0)"


class Accounts(Spec):
    """A subclass adds fields of the type `Column[...]`. Every refusal of an entry names its field and its account."""

    id: Column[Name] | None = None
    """Each account's own."""

    @classmethod
    def column_names(cls) -> list[str]:
        """Those beside `id`."""
        return [name for name, field in cls.model_fields.items() if name != "id" and _is_column(field.metadata)]

    @property
    def size(self) -> int:
        return max((len(entries) for _, entries in self if isinstance(entries, list)), default=1)

    @property
    def ids(self) -> list[str] | None:
        return [self.id] if isinstance(self.id, str) else self.id

    def array(self, name: str) -> Floats:
        """A field's entry for each account, with NaN for null."""
        entries = getattr(self, name)
        return np.array(entries, np.float64) if isinstance(entries, list) else np.full(self.size, entries, np.float64)

    def first(self, chosen: Flags) -> str:
        """Words for the first of these accounts."""
        return _account(self.id, int(chosen.argmax()))

    def refuse(self, faulty: Flags, field: str, code: str, problem: str) -> None:
        """Raise for the first faulty account, if there is one."""
        if faulty.any():
            others = f" and {np.count_nonzero(faulty) - 1:,} more" if np.count_nonzero(faulty) > 1 else ""
            place = [int(faulty.argmax())] if isinstance(getattr(self, field), list) else []
            detail = f"`accounts.{field}`, of {self.first(faulty)}{others}: {problem}."
            raise InvalidInput(code, detail, loc=["accounts", field, *place])

    @model_validator(mode="wrap")
    @classmethod
    def _name_accounts(cls, fields: Any, validate: Callable[[Any], Self]) -> Self:
        try:
            accounts = validate(fields)
        except ValidationError as error:
            ids = _as_listed(fields.get("id")) if isinstance(fields, dict) else None
            faults = [_named(fault, ids) for fault in error.errors(include_url=False, include_input=False)]
        else:
            if not (faults := accounts._misaligned()):
                return accounts
        raise ValidationError.from_exception_data(cls.__name__, faults)

    def _misaligned(self) -> list[InitErrorDetails]:
        lengths = {name: len(entries) for name, entries in self if isinstance(entries, list)}
        longest, ids = max(lengths, key=lengths.__getitem__, default=""), self.ids
        for name, length in lengths.items():
            if length < lengths[longest]:
                message = (
                    f"It has {length:,} entries and `{longest}` has {lengths[longest]:,}, so {_account(ids, length)} "
                    "has none. Give one for each account, or one value for all"
                )
                return [_fault("length_mismatch", message, name)]
        if ids is not None and len(set(ids)) < self.size:
            seen: dict[str, int] = {}
            again = next((at for at, name in enumerate(ids) if seen.setdefault(name, at) != at), None)
            message = f"There is more than one {_account(ids, again or 0)}. Give each account an id of its own"
            return [_fault("repeated_id", message, "id", *([] if again is None else [again]))]
        return []


class AccountFileOptions(TableOptions):
    columns: dict[Name, Annotated[str, Field(max_length=200)]] = Field(default_factory=dict)
    """The file's header for each field whose own name it does not use; empty if the field has no column."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, for a file in which 1,234 or 1.234 could be read both ways."""


def _is_column(metadata: list[Any]) -> bool:
    return any(getattr(item, "func", None) is _as_listed for item in metadata)


def _named(fault: Any, ids: Any) -> InitErrorDetails:
    loc, kind, message = fault["loc"], fault["type"], fault["msg"]
    if "list form" not in loc:
        return _fault(kind, message, *loc)
    if kind == "too_long":
        return _fault(kind, f"A book holds at most {MOST_ACCOUNTS:,} accounts. Split it", *loc)
    if kind == "string_pattern_mismatch":
        kind, message = "invalid_id", "An id cannot hold a control character"
    return _fault(kind, f"{message}, in {_account(ids, loc[-1])}" if isinstance(loc[-1], int) else message, *loc)
