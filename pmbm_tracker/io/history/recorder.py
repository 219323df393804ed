"""Keeps what a live tracker counts in the events file, and gives it back its totals at the next start.

Rows wait in memory until a thread has written them, so neither a slow disk nor a full one holds up the tracking.
"""

import math
import secrets
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from copy import copy
from itertools import count, islice
from logging import INFO
from pathlib import Path

import numpy as np

from pmbm_tracker.errors import InputError, Note
from pmbm_tracker.io.history.dating import Clocks, Dating, system_clocks
from pmbm_tracker.io.history.events_file import EventsFile, InUse, Row, State
from pmbm_tracker.products.site.watch import Watch
from pmbm_tracker.result import Event, Result
from pmbm_tracker.tracker import Tracker

WRITE_PERIOD, RETRY_PERIOD, STALLED = 0.5, 2.0, 5.0
"""Seconds: between writes, between attempts after an error, and after which a write that goes on is an error."""
MOST_ROWS, MOST_AT_ONCE = 200_000, 2000
"""That wait, which is about 60 MB; and in one write."""
BLINK = 2.0
"""Seconds for which a place may be out of view, or the scans may pause, while it still counts as watched."""
SEAM, OPEN_TIME = 0.5, 60.0
"""Seconds. A span is lengthened by one that begins this near its end, for as long as the second figure."""
BOOT_TIME = 3600.0
"""Seconds. If the computer's clock is set this soon after the start, it was wrong until then."""
SAMPLES = 16
"""Points of each line or zone. It is in view if any of them is."""


class Recorder:
    """Call `add` after each step, and `poll` several times a second."""

    def __init__(self, path: Path, tracker: Tracker, watch: Watch, clocks: Clocks = system_clocks) -> None:
        self.notes = [Note(f"Keeping the counts in {path}.", INFO)]
        self._tracker, self._watch, self._dating = tracker, watch, Dating(clocks)
        self._file, self._thread = EventsFile(path), ThreadPoolExecutor(1)
        self._keys = count(secrets.randbits(62))  # No clock is needed to keep them apart from those of other runs.
        self._waiting: dict[int, Row] = {}
        self._sent: list[Row] = []
        self._spans: dict[tuple[str, str, int], Row] = {}
        """Those that may still grow."""
        self._early: list[Row] = []
        """All of the `BOOT_TIME`."""
        shapes = [(name, np.linspace(line.start, line.end, SAMPLES)) for name, line in watch.site.lines.items()]
        shapes += [(name, zone.spread(SAMPLES)) for name, zone in watch.site.zones.items()]
        samples = np.concatenate([points for _, points in shapes])
        self._places, owners = np.unique([name for name, points in shapes for _ in points], return_inverse=True)
        heeded = ~watch.site.ignores(samples)
        self._samples, self._owners = samples[heeded], owners[heeded]
        self._seen_at = np.full(len(self._places), -math.inf)
        self._time = self._date = math.nan
        """Of the latest step."""
        self._has_totals = self._was_in_use = False
        self._error = ""
        self._started = self._sent_at = self._dating.uptime
        self._job: Future[State | None] | None = self._thread.submit(self._file.read_state)
        if wait([self._job], STALLED).done:
            self._collect()

    @property
    def problem(self) -> str:
        """Why the counts are not being saved, or nothing."""
        is_stalled = self._job and self._dating.uptime - self._sent_at > STALLED
        cause = self._error or (f"the disk of {self._file.path} does not answer" if is_stalled else "")
        fate = "They wait in memory until that is mended."
        if len(self._waiting) + len(self._sent) >= MOST_ROWS:
            fate = "Too many wait in memory, so the newest are lost."
        return cause and f"The counts are not being saved: {cause}.{'' if self._was_in_use else f' {fate}'}"

    def add(self, result: Result) -> None:
        self._follow_clock()
        self._dating.follow(self._watch.counter.stamp)
        self._date, passed = self._dating.date(self._watch.counter.stamp), result.time - self._time
        self._time = self._seen_at[self._owners[self._tracker.sees(self._samples)]] = result.time
        if passed <= BLINK and result.placement:
            for name in self._places[self._seen_at >= result.time - BLINK].tolist():
                self._add_span("watches", name, 0, self._date - passed, passed)
        self.add_counted(result.events)

    def add_counted(self, events: Iterable[Event]) -> None:
        """The events and the seconds that the counter has just added."""
        self._add_events(events)
        for place, id, start, end in self._watch.counter.stays:
            self._add_span("stays", place, id, self._dating.date(start), end - start)

    def before_reset(self) -> None:
        """The visits end, and the totals in the file no longer hold."""
        self._add_events(Event(stamp, id, place, "leave") for place, id, stamp in self._watch.counter.visitors)
        self._has_totals = not self._was_in_use

    def poll(self) -> None:
        self._follow_clock()
        if self._job and self._job.done():
            self._collect()
        if not self._job and self._dating.uptime - self._sent_at >= (RETRY_PERIOD if self._error else WRITE_PERIOD):
            self._send()

    def flush(self) -> None:
        """Write all that waits, unless that fails."""
        self._collect()
        while True:
            had_totals = self._has_totals
            self._send()
            self._collect()
            if self._error or (had_totals and not self._waiting):
                return

    def close(self, flush: bool = True) -> None:
        if flush:
            self.flush()
        if self._error and self._waiting:
            self.notes.append(Note(f"The counts that waited in memory are lost: {self._error}."))
        self._thread.submit(self._file.close)
        self._thread.shutdown()

    def _follow_clock(self) -> None:
        step = self._dating.tick()
        if self._dating.uptime - self._started > BOOT_TIME:
            self._early.clear()
        if step and self._early:
            self.notes.append(Note(f"The computer's clock was set by {step:+.0f} s: the events so far move with it."))
            for row in self._early:
                row.start, row.stop, self._waiting[row.key] = row.start + step, row.stop + step, row
            self._date += step

    def _add_events(self, events: Iterable[Event]) -> None:
        for stamp, id, place, event in events:
            self._keep(Row("events", next(self._keys), place, id, date := self._dating.date(stamp), date, event))

    def _add_span(self, table: str, place: str, id: int, start: float, seconds: float) -> None:
        if len(self._waiting) >= MOST_ROWS or seconds <= 0:  # A time whose events are lost must not pass for watched.
            return
        row = self._spans.get((table, place, id))
        if row and abs(start - row.stop) < SEAM:
            row.stop, self._waiting[row.key] = row.stop + seconds, row
        else:
            self._spans[table, place, id] = row = Row(table, next(self._keys), place, id, start, start + seconds)
            self._keep(row)

    def _keep(self, row: Row) -> None:
        if len(self._waiting) < MOST_ROWS:
            self._waiting[row.key] = row
            self._early.append(row)

    def _send(self) -> None:
        self._sent_at, counter = self._dating.uptime, self._watch.counter
        if not self._has_totals:
            self._job = self._thread.submit(self._file.read_state)
            return
        self._spans = {key: row for key, row in self._spans.items() if abs(row.stop - self._date) < OPEN_TIME}
        self._sent = [self._waiting.pop(key) for key in list(islice(self._waiting, MOST_AT_ONCE))]
        state = State(counter.counts, [each._replace(stamp=self._dating.date(each.stamp)) for each in counter.visitors])
        self._job = self._thread.submit(self._file.write, list(map(copy, self._sent)), state)

    def _collect(self) -> None:
        """Wait for the thread's job, if it has one."""
        job, sent, self._job, self._sent = self._job, self._sent, None, []
        if job is None:
            return
        try:
            state = job.result()
        except InUse as error:  # That node may well be counting the same people.
            self._error, self._was_in_use, self._has_totals = str(error), True, False
            self._forget()
        except InputError as error:
            self._error, self._waiting = str(error), {row.key: row for row in sent} | self._waiting
        else:
            if self._error:
                self.notes.append(Note(f"The counts are being saved in {self._file.path} again.", INFO))
            self._error = ""
            if state and not self._has_totals:
                self._resume(state)

    def _forget(self) -> None:
        self._waiting, self._spans, self._early = {}, {}, []

    def _resume(self, state: State) -> None:
        if self._was_in_use:
            self._forget()
            self._tracker.reset()
        self._watch.counter.resume(*state)
        self._has_totals, self._was_in_use = True, False
        if gone := sorted({*state.counts.lines, *state.counts.zones}.difference(self._places.tolist())):
            names = ", ".join(map(repr, gone))
            self.notes.append(Note(f"The site no longer has {names}. What was counted there stays in the file.", INFO))
