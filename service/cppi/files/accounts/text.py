"""Keeping an id text in a CSV file, where a spreadsheet would run one that looks like a formula."""

import re

_FORMULA = re.compile(r"'*\s*[=+\-@＝＋－＠]")
# How spreadsheets' users keep leading zeros.
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"|\'(\d+)')


def guarded(text: str) -> str:
    """With an apostrophe in front, as OWASP advises. One that was there already gets another, so that it is kept."""
    return "'" + text if _FORMULA.match(text) else text


def unguarded(cell: str) -> str:
    if cell[:1] not in ("'", "="):
        return cell
    if kept := _KEPT_AS_TEXT.fullmatch(cell):
        return kept[1] or kept[2] or ""
    return cell[1:] if cell[0] == "'" and _FORMULA.match(cell) else cell
