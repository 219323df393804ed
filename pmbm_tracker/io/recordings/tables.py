"""CSV files: numbers in, as people and spreadsheets save them, and tracks and events out."""

import csv
import math
import re
from array import array
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from operator import itemgetter
from pathlib import Path
from sys import intern
from typing import TextIO

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.checks import MOST_POINTS
from pmbm_tracker.errors import InputError
from pmbm_tracker.result import TRACK_DTYPE, TRACK_FIELDS, Event, Result
from pmbm_tracker.scan import Points
from pmbm_tracker.text import open_text

LATEST_STAMP = 1e11
"""Seconds since 1970: the year 5138. In milliseconds, every date since 1973 is beyond it."""
EVENT_KINDS = ("forward", "backward", "enter", "leave")
TITLE_LINES = 100
"""Lines searched for the header."""
LONGEST_HEADER = 100_000
"""Characters. A longer line is in a file that is not a table."""

_DELIMITERS = ",;\t| "
_SI_UNIT = re.compile(r"\s*[(\[](m|s|m/s)[)\]]$")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_GROUPED = re.compile(r"[-+\N{MINUS SIGN}]?[1-9]\d{0,2}([,.'\s])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+")
"""Only with decimals: 1.234.567 is what a spreadsheet that expects decimal commas makes of 1.234567."""
_COMMENT = re.compile(r"#(?!N/A|#+$|[A-Z/0]+[!?]$)")  # But not a spreadsheet's error, such as #DIV/0!
_FIXED_POINT = ("stamp", "x", "y")
_ROW = ",".join("%d" if TRACK_DTYPE[n].kind == "i" else "%.6f" if n in _FIXED_POINT else "%.7g" for n in TRACK_FIELDS)


def read_table(
    path: str | Path, required: Sequence[str], optional: Sequence[str] = (), may_be_blank: Sequence[str] = ()
) -> dict[str, Floats]:
    """The named columns, as finite floats in the file's order. An optional column with no values has no entry.

    The cells that `may_be_blank` are NaN in a row that leaves them all blank.
    """
    with open_text(Path(path)) as file:
        try:
            header, delimiter, line = _find_header(file, required)
            names = [name for name in dict.fromkeys([*required, *optional]) if name in header]
            if repeated := [name for name in names if header.count(name) > 1]:
                raise InputError(f"line {line}: there are two columns named {repeated[0]}")
            columns = [header.index(name) for name in names]
            blank = [name in may_be_blank for name in names]
            numbers, values = _Numbers(delimiter), array("d")
            first_blank: dict[str, int] = {}
            for number, row in _rows(file, header, delimiter, line):
                cells = [row[column].strip() for column in columns]
                all_blank = "" in cells and [not cell for cell in cells] == blank
                for name, cell in zip(names, cells, strict=True):
                    if cell or (name in required and not all_blank):
                        values.append(numbers.read(cell, name, number))
                    else:
                        values.append(math.nan)
                        first_blank.setdefault(name, number)
            numbers.check()
            table = dict(zip(names, np.array(values).reshape(-1, len(names)).T.copy(), strict=True))
            for name, number in first_blank.items():
                if name not in required and not np.isnan(table.pop(name)).all():
                    raise InputError(f"line {number}: {name} is empty; fill it in every row, or in none")
        except InputError as error:
            raise InputError(f"{path}, {error}") from None
    return table


def read_points(path: str | Path) -> list[Points]:
    """A `Points` for each stamp of a file with stamp, x and y, in time order. Blank x and y mark an empty scan."""
    table = read_table(path, ("stamp", "x", "y"), may_be_blank=("x", "y"))
    if not len(table["stamp"]):
        raise InputError(f"{path} has no points below its header")
    order = np.argsort(table["stamp"], kind="stable")
    stamps, starts, counts = np.unique(table["stamp"][order], return_index=True, return_counts=True)
    if counts.max() > MOST_POINTS:
        raise InputError(
            f"{path}: stamp {stamps[counts.argmax()]} has {counts.max()} points; the limit is {MOST_POINTS}"
        )
    if stamps[-1] > LATEST_STAMP:
        raise InputError(
            f"{path}: stamps must be in seconds, but {stamps[-1]:.0f} seems to be in milliseconds, microseconds or "
            "nanoseconds since 1970; divide them by 1e3, 1e6 or 1e9"
        )
    groups = np.split(np.column_stack([table["x"], table["y"]])[order], starts[1:])
    return [Points(float(stamp), xy[~np.isnan(xy[:, 0])]) for stamp, xy in zip(stamps, groups, strict=True)]


def read_events(path: Path) -> Iterator[tuple[float, bool, float, str, str]]:
    """The stamp, whether it is a `leave`, the id, the place and the event of each row of a table of events."""
    with open_text(path) as file:
        try:
            header, delimiter, line = _find_header(file, Event._fields)
            cells, numbers = itemgetter(*map(header.index, Event._fields)), _Numbers(delimiter)
            ids: dict[str, float] = {}
            for number, row in _rows(file, header, delimiter, line):
                stamp, id, place, event = map(str.strip, cells(row))
                if (event := event.lower()) not in EVENT_KINDS:
                    raise InputError(f"line {number}: event is {event[:40]!r}, and none of {', '.join(EVENT_KINDS)}")
                if not place:
                    raise InputError(f"line {number}: place is empty")
                if id not in ids:
                    ids[id] = numbers.read(id, "id", number)
                place = place[1:] if place[0] == "'" and as_text(place[1:]) == place else place
                yield numbers.read(stamp, "stamp", number), event == "leave", ids[id], intern(place), intern(event)
            numbers.check()
        except InputError as error:
            raise InputError(f"{path}, {error}") from None


class TrackWriter(ExitStack):
    """Writes tracks.csv, a result at a time. Use it as a context manager."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._file = self.enter_context(path.open("w", encoding="ascii", newline=""))
        self._file.write(",".join(TRACK_FIELDS) + "\n")

    def add_tracks(self, result: Result) -> None:
        self._file.write("".join([_ROW % track + "\n" for track in result.tracks.tolist()]))


class EventWriter(AbstractContextManager["EventWriter"]):
    """Writes the events file when it is closed, since events become certain in another order than they happen."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._events: list[Event] = []

    def add_tracks(self, result: Result) -> None:
        self._events += result.events

    def __exit__(self, *_: object) -> None:
        with self._path.open("w", encoding="utf-8", newline="") as file:
            table = csv.writer(file, lineterminator="\n")
            table.writerow(Event._fields)
            for stamp, id, place, event in sorted(self._events, key=lambda each: each.stamp):
                table.writerow([f"{stamp:.6f}", id, as_text(place), event])


def as_text(name: str) -> str:
    """A spreadsheet runs a cell that begins like a formula. An apostrophe before it keeps it text."""
    name = re.sub(r"[\x00-\x1f\x7f]", " ", name)
    return "'" + name if name.lstrip().startswith(("=", "+", "-", "@")) else name


class _Numbers:
    """Reads decimal points or commas, and grouped thousands. It refuses a file in which 1,234 might be either."""

    def __init__(self, delimiter: str) -> None:
        self._point_seen = False
        self._comma_is_decimal = delimiter == ";"
        self._first_comma = ""

    def read(self, text: str, name: str, line: int) -> float:
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        if "," in text:
            self._first_comma = self._first_comma or f"line {line}: {name} is {text!r}"
            self._comma_is_decimal |= not _THOUSANDS.fullmatch(text)
        self._point_seen |= "." in text
        try:
            value = float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-").removeprefix("'"))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"line {line}: {name} must be a finite number, not {repr(text[:40]) if text else 'empty'}")
        return value

    def check(self) -> None:
        if self._first_comma and (self._point_seen or not self._comma_is_decimal):
            raise InputError(f"{self._first_comma}; use one decimal mark throughout, and no thousands separator")


def _column_names(cells: Sequence[str]) -> list[str]:
    names = (_SI_UNIT.sub("", cell.strip().lstrip("#\ufeff").strip().lower()) for cell in cells)
    return ["_".join(name.split()) for name in names]


def _find_header(file: TextIO, required: Sequence[str]) -> tuple[list[str], str, int]:
    """The column names, the delimiter and the line number, from the first line that has all that is required."""
    closest, lacking = 1, list(required)
    for number in range(1, TITLE_LINES + 1):
        line = file.readline(LONGEST_HEADER)
        if "\0" in line:
            raise InputError(f"line {number}: this is not a text file; save it as CSV")
        for delimiter in _DELIMITERS:
            text = line.lstrip("# ").rstrip(" \n")
            names = _column_names(next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), []))
            missing = [name for name in required if name not in names]
            if not missing and (delimiter != " " or "," not in text):  # A title may list the columns in a sentence.
                return names, delimiter, number
            if 0 < len(missing) < len(lacking):
                closest, lacking = number, missing
    raise InputError(f"line {closest}: the header must name {', '.join(required)}, and lacks {', '.join(lacking)}")


def _rows(file: TextIO, header: list[str], delimiter: str, header_line: int) -> Iterator[tuple[int, list[str]]]:
    """(line number, cells) for each row of data, as wide as the header."""
    lines = (line.strip(" \n\x1a") + "\n" for line in file)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    first_name = header[0] or None
    try:
        for row in reader:
            if not "".join(row).strip() or _COMMENT.match(row[0]):
                continue
            if (first_name is None or first_name in row[0].lower()) and _column_names(row) == header:
                continue  # Files were joined end to end.
            number = header_line + reader.line_num
            if "".join(row[len(header) :]).strip():
                hint = "; with decimal commas, separate the columns by semicolons" if delimiter == "," else ""
                raise InputError(f"line {number}: {len(row)} values for {len(header)} columns{hint}")
            yield number, row + [""] * (len(header) - len(row))
    except csv.Error as error:
        raise InputError(f"line {header_line + reader.line_num}: {error}") from None
