"""JSON that is within the size limit, but would take far more memory or time than its size suggests."""

import re
from typing import Any

from cppi.errors import InvalidInput, TooLarge
from cppi.schemas.validation import read_json
from cppi.settings import Settings

# An object, a list or a key takes two or three bytes to send, and hundreds to hold or to refuse.
_MOST_PARTS = 100_000
# Shorter lists are left to validation, which says more of what is wrong.
_LONGEST_VALIDATED_LIST = 1_000_000
_TEXT = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)


def read_limited_json(content: bytes, settings: Settings) -> Any:
    if len(content) > _MOST_PARTS and _count_parts(content) > _MOST_PARTS:
        raise TooLarge(
            "body_too_complex",
            f"The JSON has over {_MOST_PARTS} objects, lists and fields. Send a series as two lists, `dates` and "
            "`prices` or `returns`; send a surface's `quotes` as one object of lists; and split a batch.",
        )
    document, longest = read_json(content), max(_LONGEST_VALIDATED_LIST, settings.max_observations)
    if len(content) > 2 * longest and _has_longer_list(document, longest):
        raise InvalidInput(
            "too_many_observations",
            f"A list has over {longest} items, and the limit on observations is {settings.max_observations}. "
            "Send a shorter history.",
        )
    return document


def _count_parts(content: bytes) -> int:
    """A colon begins a field's value only after a quote; in a timestamp it follows a digit."""

    def count(text: bytes) -> int:
        return sum(map(text.translate(None, b" \t\r\n").count, (b"{", b"[", b'":')))

    # A book's ids may hold brackets, as a GUID does. Only so many texts are emptied, since each costs memory.
    parts = count(content)
    return count(_TEXT.sub(b'""', content, 5 * _MOST_PARTS)) if parts > _MOST_PARTS else parts


def _has_longer_list(part: Any, length: int) -> bool:
    """Looks inside a list only if it starts with an object, so as not to walk through every number."""
    if isinstance(part, list):
        if len(part) > length:
            return True
        return bool(part) and isinstance(part[0], dict) and any(_has_longer_list(item, length) for item in part)
    return isinstance(part, dict) and any(_has_longer_list(item, length) for item in part.values())
