"""The text of a file, in whichever encoding it was saved."""

from __future__ import annotations

import codecs
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from ...solver import InputError

Value = TypeVar("Value")

MOST_TABLE_BYTES = 500_000_000
_BYTES_AT_ONCE = 1 << 20
# UTF-32's first mark begins with UTF-16's, and so comes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_END_OF_FILE = "\x1a"  # as DOS wrote it


def _own_code_page() -> str:
    return "mbcs" if sys.platform == "win32" else "cp1252"


def _cannot_open(path: Path) -> InputError:
    return InputError(f"'{path}' cannot be opened. Check that it is there.")


def _bytes_of(path: Path) -> bytes:
    try:
        if path.stat().st_size <= MOST_TABLE_BYTES:
            return path.read_bytes()
    except (OSError, ValueError) as error:
        raise _cannot_open(path) from error
    raise InputError(
        f"'{path.name}' is larger than the {MOST_TABLE_BYTES // 10**6} MB that a table may have. "
        "Check that it is the right file."
    )


def _evident_encoding(data: bytes) -> str:
    """The encoding that a byte order mark shows, or the zero bytes of UTF-16. Else nothing."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:200]
    if b"\0" not in start:
        return ""
    zeros_come_second = start[1::2].count(0) > start[::2].count(0)
    return "utf-16-le" if zeros_come_second else "utf-16-be"


def _is_known(encoding: str) -> bool:
    try:
        b"a".decode(encoding, "ignore")
    except LookupError:
        return False
    return True


def _encodings(start: bytes, declared: str) -> dict[str, bool]:
    """The encodings to try for a file with this `start`, and whether each is a guess.

    A byte order mark decides. Then come the `declared` encoding, UTF-8, and this computer's code
    page.
    """
    if evident := _evident_encoding(start):
        return {evident: False}
    stated = [each for each in (declared, "utf-8-sig") if each]
    known = filter(_is_known, (*stated, _own_code_page(), "cp1252", "latin-1"))
    return {each: each not in stated for each in known}


def _no_text(path: Path) -> InputError:
    return InputError(f"'{path.name}' is not a text table. Save it as CSV, in UTF-8.")


def read_text(path: str | Path, declared: str = "") -> tuple[str, str]:
    """The text of a file, and its code page if that had to be guessed."""
    path = Path(path)
    data = _bytes_of(path)
    for encoding, is_guess in _encodings(data, declared).items():
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip(_END_OF_FILE)
            return text, encoding if is_guess else ""
    raise _no_text(path)


def read_lines(path: str | Path, declared: str, read: Callable[[Iterable[str]], Value]) -> Value:
    """What `read` makes of the lines of a file that may be too large to hold at once.

    It starts again where an encoding proves wrong.
    """
    path = Path(path)
    try:
        with path.open("rb") as file:
            start = file.read(_BYTES_AT_ONCE)
        for encoding in _encodings(start, declared):
            with suppress(UnicodeError), path.open(encoding=encoding) as lines:
                if "\0" not in lines.read(1000):
                    lines.seek(0)
                    return read(lines)
    except OSError as error:
        raise _cannot_open(path) from error
    raise _no_text(path)


def has_more_lines(path: str | Path, most: int) -> bool:
    """Whether a file has more lines than this, by a quick count of its line ends."""
    count = 0
    with suppress(OSError), Path(path).open("rb") as file:
        while count <= most and (block := file.read(_BYTES_AT_ONCE)):
            count += block.count(b"\n")
    return count > most
