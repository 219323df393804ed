"""Opens text files in the encodings that editors and spreadsheets save."""

import codecs
import io
import re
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
    return io.TextIOWrapper(file, encoding=_encoding(head), errors="replace")


def read_text(path: Path, most_bytes: int) -> str:
    """A whole file in which people name things. What is not Unicode is taken to be in Windows' western code page."""
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > most_bytes:
        raise InputError(f"cannot read {path}: it is over {most_bytes / 1e6:g} MB, so it is not the text file meant")
    try:
        text = data.decode(_encoding(data[:4]))
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return re.sub(r"\r*\n|\r", "\n", text)


def printable(text: str) -> str:
    """Names in a bag or a site file are anybody's text, and must not steer the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)


def _encoding(head: bytes) -> str:
    """By a file's first four bytes."""
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and head.count(0) == 2:  # ASCII in UTF-16: every other byte is zero.
        return "utf-16-le" if head[0] else "utf-16-be"
    return encoding
