"""Text from outside: files in the encodings that editors and spreadsheets save, and names that go to a terminal."""

import io
import json
import logging
from pathlib import Path
from typing import TextIO

from pmbm_tracker.errors import InputError

logging.getLogger("bs4.dammit").addHandler(logging.NullHandler())  # It says of an empty file that it lost characters.


def open_text(path: Path, most_bytes: int = 2_000_000_000) -> TextIO:
    """A file in UTF-8, UTF-16 or Windows' western code page, with any line ends. It is decoded in memory."""
    from bs4.dammit import UnicodeDammit  # A program that reads no file need not wait for it.

    try:
        if path.stat().st_size > most_bytes:
            raise InputError(f"cannot read {path}: it is over {most_bytes / 1e6:g} MB, so it is not the file meant")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    text = UnicodeDammit(data, user_encodings=[json.detect_encoding(data), "cp1252", "latin-1"]).unicode_markup or ""
    return io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8")  # A StringIO would take four bytes for each character.


def printable(text: str) -> str:
    """Names in a bag or a site file are anybody's text, and must not steer the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)
