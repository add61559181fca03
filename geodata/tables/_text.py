"""The text of a file, in whichever encoding it was saved."""

from __future__ import annotations

import codecs
import sys
from pathlib import Path

from ...solver import InputError

MOST_TABLE_BYTES = 500_000_000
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


def _bytes_of(path: Path) -> bytes:
    try:
        if path.stat().st_size <= MOST_TABLE_BYTES:
            return path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"'{path}' cannot be opened. Check that it is there.") from error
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


def read_text(path: str | Path, declared: str = "") -> tuple[str, str]:
    """The text of a file, and its code page if that had to be guessed.

    A byte order mark decides. Then come the `declared` encoding, UTF-8, and this computer's code
    page.
    """
    path = Path(path)
    data = _bytes_of(path)
    guesses: list[str] = []
    if evident := _evident_encoding(data):
        encodings = [evident]
    else:
        guesses = [_own_code_page(), "cp1252", "latin-1"]
        encodings = [each for each in (declared, "utf-8-sig", *guesses) if each]
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except (UnicodeError, LookupError):
            continue
        if "\0" not in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip(_END_OF_FILE)
            is_guess = encoding in guesses and encoding != declared
            return text, encoding if is_guess else ""
    raise InputError(f"'{path.name}' is not a text table. Save it as CSV, in UTF-8.")
