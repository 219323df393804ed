"""The node's SQLite file of events. docs/counting.md describes its tables.

Its write-ahead log lets a report read while the node writes. Each write is one transaction, synced to the disk. A row
has its key before it is first written, so writing it again after an error cannot count it twice.
"""

import fcntl
import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pmbm_tracker.errors import InputError
from pmbm_tracker.products.site.counting import Visitor
from pmbm_tracker.result import Counts, LineCounts, ZoneCounts

FORMAT = 1
APPLICATION_ID = int.from_bytes(b"PMBM", "big")
"""These are the file's `user_version` and `application_id`."""
LOCK_WAIT = 1.0
"""Seconds to wait for another program that writes to the file."""
LOG_PAGES = 100
"""The log is moved into the file itself at this length, so a plain copy of a running file lacks under a minute."""

_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE events (key INTEGER PRIMARY KEY, stamp REAL, id INTEGER, place TEXT, event TEXT);
CREATE TABLE stays (key INTEGER PRIMARY KEY, place TEXT, id INTEGER, start REAL, stop REAL);
CREATE TABLE watches (key INTEGER PRIMARY KEY, place TEXT, start REAL, stop REAL);
CREATE TABLE lines (place TEXT PRIMARY KEY, forward INTEGER, backward INTEGER) WITHOUT ROWID;
CREATE TABLE zones (place TEXT PRIMARY KEY, visits INTEGER, seconds REAL) WITHOUT ROWID;
CREATE TABLE visitors (place TEXT, id INTEGER, stamp REAL);
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT};
COMMIT;
"""
_PRAGMAS = ("journal_mode = WAL", "synchronous = FULL", f"wal_autocheckpoint = {LOG_PAGES}")
_INSERTS = {
    "events": "REPLACE INTO events VALUES (:key, :start, :id, :place, :event)",
    "stays": "REPLACE INTO stays VALUES (:key, :place, :id, :start, :stop)",
    "watches": "REPLACE INTO watches VALUES (:key, :place, :start, :stop)",
}


@dataclass
class Row:
    """Of the table `events`, `stays` or `watches`. An event has no length."""

    table: str
    key: int
    place: str
    id: int
    start: float
    stop: float
    event: str = ""


class State(NamedTuple):
    """What a node goes on from."""

    counts: Counts
    visitors: list[Visitor]


class InUse(InputError):
    """Another node writes to the file."""


class EventsFile:
    """For the one node that writes it, from one thread. After an `InputError`, the same call may be made again."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._open = ExitStack()
        self._database: sqlite3.Connection | None = None
        self._identity: os.stat_result | None = None
        self._written: State | None = None

    def read_state(self) -> State:
        with _explained(self.path):
            ask = self._connection().execute
            lines = {name: LineCounts(int(a), int(b)) for name, a, b in ask("SELECT * FROM lines")}
            zones = {name: ZoneCounts(0, int(n), float(seconds)) for name, n, seconds in ask("SELECT * FROM zones")}
            visitors = [Visitor(name, int(id), float(stamp)) for name, id, stamp in ask("SELECT * FROM visitors")]
            return State(Counts(lines, zones), visitors)

    def write(self, rows: list[Row], state: State) -> None:
        with _explained(self.path):
            database = self._connection()
            for pragma in _PRAGMAS if self._written is None else ():  # Not sooner: a full disk still gives its totals.
                database.execute(f"PRAGMA {pragma}")
            with database:
                for row in rows:
                    database.execute(_INSERTS[row.table], vars(row))
                if state != self._written:
                    lines, zones = (places.items() for places in state.counts)
                    database.executemany("REPLACE INTO lines VALUES (?, ?, ?)", [(n, *each) for n, each in lines])
                    database.executemany("REPLACE INTO zones VALUES (?, ?, ?)", [(n, *each[1:]) for n, each in zones])
                    database.execute("DELETE FROM visitors")
                    database.executemany("INSERT INTO visitors VALUES (?, ?, ?)", state.visitors)
            self._written = state

    def close(self) -> None:
        """It leaves one plain file, which can be read in a folder that is read-only."""
        if self._database:
            with suppress(sqlite3.Error):  # The log then stays, and whoever opens the file next reads it.
                self._database.execute("PRAGMA wal_checkpoint(TRUNCATE)")  # This also reaches a file that was moved.
                if self._is_in_place():
                    self._database.execute("PRAGMA journal_mode = DELETE")
        self._open.close()
        self._database = self._written = None

    def _is_in_place(self) -> bool:
        return bool(self._identity and self.path.exists() and os.path.samestat(self._identity, self.path.stat()))

    def _connection(self) -> sqlite3.Connection:
        """To the file that has the path now: one that was moved away or deleted is followed by a new one."""
        if self._database and self._is_in_place():
            return self._database
        self.close()
        self.path.parent.mkdir(parents=True, exist_ok=True)
        lock = self._open.enter_context(Path(f"{self.path.resolve()}.lock").open("a"))  # noqa: SIM115
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InUse(f"another node writes to {self.path}; give each its own namespace or events_file") from None
        database = self._open.enter_context(closing(sqlite3.connect(self.path, LOCK_WAIT)))
        if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
            database.executescript(_SCHEMA)
        _check_format(database, self.path)
        self._database, self._identity = database, self.path.stat()
        return database


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """The file as it is at one moment, even while a node writes to it."""
    with _explained(path), closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
        database.execute("BEGIN")
        _check_format(database, path)
        yield database


def _check_format(database: sqlite3.Connection, path: Path) -> None:
    application, version = (database.execute(f"PRAGMA {it}").fetchone()[0] for it in ("application_id", "user_version"))
    if application != APPLICATION_ID:
        raise InputError(f"{path} is the SQLite file of another program, such as a bag, and holds no events")
    if version != FORMAT:
        raise InputError(f"{path} is of format {version}, and this program knows format {FORMAT}; upgrade pmbm_tracker")


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror}") from None
    except sqlite3.OperationalError as error:  # Such as a full disk, or a lock.
        raise InputError(f"{path}: {error}") from None
    except (sqlite3.DatabaseError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged, or is no events file: {error}") from None
