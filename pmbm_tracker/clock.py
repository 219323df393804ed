"""Turns the stamps that drivers really send into time steps that a filter can use."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from pmbm_tracker.errors import InputError

DEFAULT_PERIOD = 0.1
"""Seconds between scans when nothing tells: most lidars run at about 10 Hz."""
CREDIBLE_PERIODS = (0.002, 2.0)
"""Seconds. Outside this a `scan_time` is a driver's mistake, such as the time of one beam."""
LATE_LIMIT = 1.0
"""Seconds. No network holds a scan longer, so a stamp further back means that time itself went back."""
LATE_PERIODS = 3
"""The same limit for slow input, in its own periods."""
REPEAT_SHARE = 0.1
"""A stamp that falls back by less than this share of a period is the last one again, with jitter."""
CALENDAR_TIME = 1e8
"""Seconds. Stamps above this count from 1970, so a lone zero among them is a missing stamp and not a new start."""
MAX_SENSORS = 64
"""Sensors remembered; the one heard from longest ago is forgotten first."""


class Tick(NamedTuple):
    """What to do with one input."""

    dt: float = 0.0
    """Seconds to predict over; never negative."""
    restart: bool = False
    """Time broke: forget everything, then use the input."""
    skip: bool = False
    """The input came late: leave it out."""
    note: str = ""
    """A line for the log, or nothing."""
    lag: float = 0.0
    """Seconds by which the input is older than another sensor's that came before it."""


@dataclass
class _Sensor:
    stamp: float
    time: float
    """The stamp, plus a period for each time that it was repeated."""
    period: float = 0.0
    repeats: int = 0
    behind_for: float = 0.0
    """Seconds by which this sensor's stamps have advanced since the clock last did."""
    unstamped: bool = False
    usual: float = 0.0
    """The period too, but one gap does not make it long."""
    late: int = 0
    """How many of its inputs have been left out since the last that was used."""
    offset: float = 0.0
    """Added to its stamps, to undo the steps of its clock. The `stamp` above includes it."""


Witness = Callable[[float, float, bool], bool]
"""Says whether an input shows that only so many seconds have passed. It also gets the further seconds that the stamp
claims, and whether believing the stamp would mean a restart or a run of lost inputs."""


class Clock:
    """One time line for any number of sensors. Each sensor's order is judged on its own stamps."""

    def __init__(self, restart_gap: float) -> None:
        self.restart_gap = restart_gap
        self._now = 0.0
        self._sensors: dict[str, _Sensor] = {}
        self._repeats_noted = False
        self._offsets, self._stepped_at = (0.0, 0.0), -math.inf
        """Before and after the latest step of the stamps, and the time of that."""

    def advance(
        self, stamp: float, sensor: str = "", scan_time: float = 0.0, pause: float = 0.0, witness: Witness | None = None
    ) -> Tick:
        """Move on to an input from `sensor`. `scan_time` is its stated period, or 0.

        A gap of up to `pause` seconds is no break in time, even if it is longer than `restart_gap`. Nor is any
        step of the stamps, if the `witness` saw no time pass.
        """
        if not math.isfinite(stamp):
            raise InputError(f"a stamp must be finite, not {stamp}")
        source = self._sensors.get(sensor)
        note = self._undo_step(source, stamp, self.period(sensor, scan_time), pause, witness) if source else ""
        tick = self._advance(stamp + (source.offset if source else self._offsets[1]), sensor, scan_time, pause)
        if tick.restart:
            self._start(stamp, sensor)
        return tick._replace(note=tick.note or note)

    def _undo_step(self, source: _Sensor, stamp: float, period: float, pause: float, witness: Witness | None) -> str:
        """Give a sensor whose clock has stepped the offset with which its stamps go on evenly. Returns a note."""
        step, period = stamp + source.offset - source.stamp, source.usual or period
        passed = period * (source.late + 1)
        even = source.stamp + passed - stamp
        if self._now - self._stepped_at < LATE_LIMIT:  # Another lidar has seen this step, or one stamp was wild.
            for offset in self._offsets:
                if abs(offset - even) < min(period, abs(source.offset - even)):
                    source.offset, self._offsets = offset, (source.offset, offset)
                    return ""
        if source.repeats or -REPEAT_SHARE * period <= step <= period + LATE_LIMIT:
            return ""
        is_late = 0 > step >= -max(LATE_LIMIT, LATE_PERIODS * period)
        is_costly = source.late > 0 if is_late else not 0 < step <= max(self.restart_gap, pause)
        was_wild = not is_late and abs(step + source.period - 2 * period) < period  # It takes the last step back.
        if not (was_wild or (witness and witness(passed, step - passed, is_costly))):
            return ""
        source.offset, self._offsets, self._stepped_at = even, (source.offset, even), self._now
        return f"The stamps stepped by {step - passed:+.3f} s, but the scans show no break: going on."

    def _advance(self, stamp: float, sensor: str, scan_time: float, pause: float) -> Tick:
        if not self._sensors:
            return self._start(stamp, sensor)
        if stamp - self._now > max(self.restart_gap, pause):
            return self._start(stamp, sensor, f"jumped {stamp - self._now:.3f} s ahead, more than restart_gap")
        source = self._sensors.pop(sensor, None) or _Sensor(math.nan, stamp, offset=self._offsets[1])
        self._sensors[sensor] = source
        if len(self._sensors) > MAX_SENSORS:
            del self._sensors[next(iter(self._sensors))]
        if math.isnan(source.stamp):
            source.stamp = stamp
            return Tick(self._move_to(stamp), lag=self._lag(stamp))

        period = self.period(sensor, scan_time)
        back = source.stamp - stamp
        was_unstamped, source.unstamped = source.unstamped, stamp == 0 and source.stamp > CALENDAR_TIME
        if back < 0:
            return self._progress(stamp, sensor)
        if back <= REPEAT_SHARE * period:
            return self._repeat(source, period)
        if back <= max(LATE_LIMIT, LATE_PERIODS * source.period) or (source.unstamped and not was_unstamped):
            source.late += 1
            return Tick(skip=True)
        return self._start(stamp, sensor, f"jumped {back:.3f} s back")

    def period(self, sensor: str, scan_time: float) -> float:
        """The seconds between a sensor's inputs."""
        known = self._sensors[sensor].period if sensor in self._sensors else 0.0
        return scan_time if CREDIBLE_PERIODS[0] <= scan_time <= CREDIBLE_PERIODS[1] else known or DEFAULT_PERIOD

    def _start(self, stamp: float, sensor: str, jump: str = "") -> Tick:
        self._now, self._offsets, self._stepped_at = stamp, (0.0, 0.0), -math.inf
        self._sensors = {sensor: _Sensor(stamp, stamp)}
        return Tick(restart=True, note=f"Time {jump}: restarting.") if jump else Tick()

    def _progress(self, stamp: float, sensor: str) -> Tick:
        source = self._sensors[sensor]
        step = stamp - source.stamp
        source.period = step / (source.repeats + 1)
        source.usual, source.late = min(source.period, 2 * source.usual or source.period), 0
        if source.time - stamp > LATE_LIMIT:  # The stamps stood still, and go on from where they stopped.
            self._now = stamp - step
        source.stamp = source.time = stamp
        source.repeats = 0
        source.behind_for += step
        dt = self._move_to(stamp)
        if source.behind_for > max(LATE_LIMIT, LATE_PERIODS * source.period):  # The sensor that led has gone.
            return self._start(stamp, sensor, f"jumped {self._now - stamp:.3f} s back")
        return Tick(dt, lag=self._lag(stamp))

    def _repeat(self, source: _Sensor, period: float) -> Tick:
        source.time += period
        source.repeats += 1
        note = "" if self._repeats_noted else f"A stamp did not advance: counting {period:.3g} s for each such scan."
        self._repeats_noted = True
        return Tick(self._move_to(source.time), note=note)

    def _lag(self, stamp: float) -> float:
        """A stamp that is further behind than any network makes it is on another clock, and counts as now."""
        return self._now - stamp if self._now - stamp <= LATE_LIMIT else 0.0

    def _move_to(self, time: float) -> float:
        if time <= self._now:
            return 0.0
        dt, self._now = time - self._now, time
        for source in self._sensors.values():
            source.behind_for = 0.0
        return dt
