"""From a text file's bytes to its text."""

import codecs
import re
from itertools import islice

from cppi.errors import InvalidInput
from cppi.files.date_forms import month_named
from cppi.files.formats.table import quote
from cppi.files.headers import count_known_words, fold
from cppi.quant.base import Notice

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = (
    *("cp1252", "gb18030", "cp950", "cp932", "cp949", "cp1251", "cp1250", "cp1254", "cp1253", "euc_jp"),
    *("mac_roman", "cp850", "koi8_r", "cp866", "iso8859_2", "cp1255", "cp1256", "cp874", "latin_1"),
)
# Python's own transformations, in which nobody saves a file. Some take quadratic time.
_NOT_FOR_FILES = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined"}
_CONTROL = re.compile("[\x01-\x08\x0e-\x19\x1b-\x1f]")


def _decode_as(content: bytes, encoding: str) -> str:
    try:
        if codecs.lookup(encoding).name in _NOT_FOR_FILES:
            raise LookupError(encoding)
        text = content.decode(encoding)
        text.encode()  # UTF-7 can yield half of a surrogate pair
    except UnicodeError as error:
        raise InvalidInput(
            "bad_encoding",
            f"The file is not valid {quote(encoding)} text. Correct `encoding`, or save the file as UTF-8.",
        ) from error
    except (LookupError, ValueError) as error:
        raise InvalidInput(
            "unknown_encoding", f"{quote(encoding)} is not a text encoding. Set `encoding` to one like utf-8 or cp1252."
        ) from error
    return text


def _unmarked_wide_encoding(content: bytes) -> str | None:
    """UTF-16 and UTF-32 show in the zero bytes that pad each digit."""
    head = content[:4000]
    pattern = "".join("0" if head[offset::4].count(0) > len(head) / 10 else "x" for offset in range(4))
    return {"x0x0": "utf-16-le", "0x0x": "utf-16-be", "x000": "utf-32-le", "000x": "utf-32-be"}.get(pattern)


def _familiarity(text: str) -> int:
    """How much of what is not ASCII reads as header words, months and currencies."""
    words = " ".join(word for word in set(re.findall(r"[^\W\d_]+", text)) if not word.isascii())
    months = sum(len(word) for word in fold(words).split() if month_named(word))
    dates = len(set(re.findall(r"\d([年月日년월일])", text)))
    signs = len(set(re.findall(r"([€£¥])\s?\d|\d\s?([€£¥])|\d(\xa0)\d", text)))
    return count_known_words(words) + months + dates + signs


def _guess_code_page(content: bytes) -> tuple[str, list[Notice]]:
    # Statistical detectors fail on files that are nearly all digits; the few words that matter are known.
    lines = (line for line in content[:200_000].splitlines() if not line.isascii())
    sample = b"\n".join(line[:1000] for line in islice(lines, 300))
    scores = {name: _familiarity(sample.decode(name, "replace")) for name in _CODE_PAGES}
    if _familiarity(sample.decode(errors="replace")) > max(scores.values()):
        return content.decode(errors="replace"), []  # UTF-8 with a stray byte
    for name in sorted(scores, key=scores.__getitem__, reverse=True):
        try:
            text = content.decode(name)
        except UnicodeError:
            continue
        break
    message = f"The file is not UTF-8, and was read as {name}. If names look wrong, set `encoding`."
    return text, [] if scores[name] else [Notice(code="encoding_guessed", message=message)]


def decode(content: bytes, encoding: str | None) -> tuple[str, list[Notice]]:
    """The text, by the byte-order mark, the stated encoding, UTF-8 or the likeliest code page, in that order."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)
    notices: list[Notice] = []
    if marked == "utf-8":
        text = content.decode("utf-8-sig", "replace")  # a stray byte in a date or a number is refused there, by line
    elif known := marked or encoding or _unmarked_wide_encoding(content):
        text = _decode_as(content, known)
    else:
        try:
            text = content.decode()
        except UnicodeError:
            text, notices = _guess_code_page(content)
    # Files that were joined keep their marks in the middle, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text or len(_CONTROL.findall(text[:2000])) > 20:
        raise InvalidInput(
            "unsupported_format",
            "The file holds binary data. Send CSV, Excel, ods or JSON; if it is text, set `encoding`.",
        )
    return text, notices
