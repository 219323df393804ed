"""All that some events files and tables of events hold, in arrays."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.errors import InputError
from pmbm_tracker.io.history.events_file import reading
from pmbm_tracker.io.recordings.bag_formats import SQLITE_MAGIC
from pmbm_tracker.io.recordings.tables import LATEST_STAMP, read_events

LINE, ZONE = ("forward", "backward"), ("visits", "seconds")
"""What is counted at each kind of place."""
WATCHED, SPANNED = "watched", "spanned"
"""When the lidar watched a place; and from the first to the last event of a table, which has no record of that."""

_COLUMNS = {"forward": "forward", "backward": "backward", "enter": "visits"}
_Rows = defaultdict[tuple[str, str], "array[float]"]


@dataclass
class History:
    spans: dict[str, dict[str, Floats]] = field(default_factory=dict)
    """By place, and by what it has of the names above: (n, 3) start, stop and id. An event has no length."""
    notes: list[str] = field(default_factory=list)
    """What the reader of a report should know."""


def read_history(paths: Sequence[Path], names: Mapping[str, str]) -> History:
    """`names` gives places other names. What is in several files, as in a file and its backup, counts once."""
    history = History()
    parts: defaultdict[tuple[str, str], list[Floats]] = defaultdict(list)
    for path in paths:
        for (place, what), values in (_read_database(path) if _is_sqlite(path) else _read_table(path, history)).items():
            rows: Floats = np.frombuffer(values).reshape(-1, 3)
            if not (np.abs(rows[:, :2]) < LATEST_STAMP).all():
                raise InputError(f"{path}: stamps must be seconds since 1970, but one is {np.abs(rows).max():.0f}")
            parts[place, what].append(rows)
    if unknown := names.keys() - {place for place, _ in parts}:
        places = ", ".join(sorted({repr(place) for place, _ in parts}))
        raise InputError(f"there is no place {min(unknown)!r} to rename; the places are {places}")
    repeated = 0
    for (place, what), files in parts.items():
        rows, own = _without_repeats(files), history.spans.setdefault(names.get(place, place), {})
        own[what] = np.vstack([own[what], rows]) if what in own else rows
        repeated += (sum(map(len, files)) - len(rows)) * (what in _COLUMNS.values())
    if repeated:
        history.notes.append(f"Crossings and visits that are in more than one file count once: {repeated}.")
    return history


def _without_repeats(files: list[Floats]) -> Floats:
    """Of two spans with the same start and id, the longer is from the later copy."""
    rows = np.vstack(files)
    if len(files) == 1:
        return rows
    rows = rows[np.lexsort((-rows[:, 1], rows[:, 2], rows[:, 0]))]
    return rows[np.diff(rows[:, ::2], axis=0, prepend=np.nan).any(axis=1)]


def _is_sqlite(path: Path) -> bool:
    try:
        if path.is_fifo():  # It can be read only once.
            return False
        with path.open("rb") as file:
            return file.read(len(SQLITE_MAGIC)) == SQLITE_MAGIC or path.suffix == ".db"
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _read_database(path: Path) -> _Rows:
    rows: _Rows = defaultdict(lambda: array("d"))
    with reading(path) as database:
        for table, columns in (("lines", LINE), ("zones", ZONE)):
            _declare(rows, [str(place) for (place,) in database.execute(f"SELECT place FROM {table}")], columns)
        for place, event, stamp, id in database.execute(
            "SELECT place, event, stamp, id FROM events WHERE event IN ('forward', 'backward', 'enter')"
        ):
            rows[place, _COLUMNS[event]].extend((stamp, stamp, id))
        for what, query in (("seconds", "start, stop, id FROM stays"), (WATCHED, "start, stop, 0 FROM watches")):
            for row in database.execute(f"SELECT place, {query}"):
                rows[row[0], what].extend(row[1:])
        if not all(isinstance(place, str) for place, _ in rows):
            raise ValueError("a place has no name")
    return rows


def _read_table(path: Path, history: History) -> _Rows:
    """A visit lasts from its `enter` to the next `leave` with its id."""
    rows: _Rows = defaultdict(lambda: array("d"))
    events, endless = sorted(read_events(path)), 0
    inside: dict[tuple[str, float], float] = {}
    for stamp, is_leave, id, place, event in events:
        if is_leave:
            rows[place, "seconds"].extend((inside.pop((place, id), stamp), stamp, id))
            continue
        rows[place, _COLUMNS[event]].extend((stamp, stamp, id))
        if event == "enter":
            endless += (place, id) in inside
            inside[place, id] = stamp
    for (place, id), stamp in inside.items():
        rows[place, "seconds"].extend((stamp, events[-1][0], id))
    for place, what in list(rows):
        _declare(rows, [place], LINE if what in LINE else ZONE)
        rows[place, SPANNED] = array("d", (events[0][0], events[-1][0], 0))
    if endless := endless + len(inside):
        history.notes.append(f"Visits in {path.name} that have no end, so that their seconds are too few: {endless}.")
    return rows


def _declare(rows: _Rows, places: Iterable[str], columns: Sequence[str]) -> None:
    """A place has its columns even if nobody came."""
    for place in places:
        for column in columns:
            rows.setdefault((place, column), array("d"))
