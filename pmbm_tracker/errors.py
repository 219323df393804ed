"""What the package tells its user: the one exception that it raises on purpose, and lines for the log."""

import logging


class InputError(ValueError):
    """Bad input. The message is one line that names the cause."""


class Note(str):
    """A line for the log. Its `level` is one of `logging`'s: a warning, unless it says that all is as it should be."""

    level: int

    def __new__(cls, text: str, level: int = logging.WARNING) -> "Note":
        note = super().__new__(cls, text)
        note.level = level
        return note
