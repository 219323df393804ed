"""Opens text files in the encodings that editors and spreadsheets save."""

import codecs
import io
from pathlib import Path
from typing import TextIO

from pmbm_tracker.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def open_text(path: Path) -> TextIO:
    """Open UTF-8, UTF-16 or UTF-32, with or without a byte-order mark.

    Names and numbers are ASCII, so a legacy code page can only be in text that nobody reads; it is replaced.
    """
    try:
        file = io.BufferedReader(io.FileIO(path))
        head = file.peek(4)[:4]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and head.count(0) == 2:  # ASCII in UTF-16: every other byte is zero.
        encoding = "utf-16-le" if head[0] else "utf-16-be"
    return io.TextIOWrapper(file, encoding=encoding, errors="replace")
