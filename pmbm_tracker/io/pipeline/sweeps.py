"""Makes whole, credibly timed sweeps of what one lidar sends."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from pmbm_tracker.io.pipeline.decoding import MAX_BEAMS
from pmbm_tracker.scan import Scan

LONGEST_SWEEP = 0.5
"""Seconds. The slowest lidars turn at 2 Hz."""
WIDEST_SECTOR = math.radians(181.0)
"""Radians. A message that is wider is a whole scan, and need not wait to see if another continues it."""
PERIOD_SLACK = 1.5
"""A sweep may seem this many periods long before it is disbelieved, since stamps taken on arrival jitter."""
PERIODS_AVERAGED = 16


class SweepJoiner:
    """Joins the messages of a driver that sends each sector on its own. Whole scans pass straight through."""

    def __init__(self) -> None:
        self._sectors: list[Scan] = []
        self._since = 0.0
        self._previous: Scan | None = None
        self._sends_sectors = False
        self._last_bearing = -math.inf
        """Where sweeps have ended, in the direction of the sweep, so that the last sector need not wait."""
        self._periods: deque[float] = deque(maxlen=PERIODS_AVERAGED)
        self._stamp = math.nan

    @property
    def holds_sectors(self) -> bool:
        return bool(self._sectors)

    def add(self, scan: Scan, now: float) -> list[Scan]:
        """The sweeps that this message completes."""
        previous, self._previous = self._previous, scan
        continues = previous is not None and _continues(previous, scan)
        self._sends_sectors |= continues
        done = []
        if self._sectors and not (continues and _offset(self._sectors[0], scan) < _turn(scan)):
            self._last_bearing = max(self._last_bearing, _end(self._sectors[-1]))
            done = self.flush()
        if not self._sectors:
            self._since = now
        self._sectors.append(scan)
        step = abs(scan.angle_increment)
        if self._sends_sectors:
            complete = _end(scan) + step / 2 > self._last_bearing > -math.inf
        else:
            complete = previous is not None or step * len(scan.ranges) > WIDEST_SECTOR
        return done + self.flush() if complete else done

    def overdue(self, now: float) -> bool:
        """Whether sectors are held whose sweep should have ended by now."""
        return bool(self._sectors) and abs(now - self._since) > LONGEST_SWEEP

    def flush(self) -> list[Scan]:
        """What is held, as one sweep or none."""
        sectors, self._sectors = self._sectors, []
        return [self._check_timing(_join(sectors))] if sectors else []

    def _check_timing(self, scan: Scan) -> Scan:
        """Take the beams as simultaneous if they claim to take longer than the time between scans."""
        if 0 < scan.stamp - self._stamp < LONGEST_SWEEP:
            self._periods.append(scan.stamp - self._stamp)
        self._stamp = scan.stamp
        period = sum(self._periods) / len(self._periods) if self._periods else scan.scan_time or LONGEST_SWEEP
        if abs(scan.time_increment) * (len(scan.ranges) - 1) > min(PERIOD_SLACK * period, LONGEST_SWEEP):
            return replace(scan, time_increment=0.0)
        return scan


def _offset(first: Scan, sector: Scan) -> int:
    """The beam of `first` at which `sector` starts."""
    return round((sector.angle_min - first.angle_min) / first.angle_increment)


def _turn(scan: Scan) -> int:
    """Beams in a full turn."""
    return round(min(math.tau / abs(scan.angle_increment), MAX_BEAMS))


def _end(scan: Scan) -> float:
    return math.copysign(1, scan.angle_increment) * (scan.angle_min + scan.angle_increment * len(scan.ranges))


def _continues(previous: Scan, scan: Scan) -> bool:
    return (
        math.isclose(previous.angle_increment, scan.angle_increment, rel_tol=0.05)
        and 0 <= scan.stamp - previous.stamp < LONGEST_SWEEP
        and max(len(previous.ranges) - 1, 1) <= _offset(previous, scan) < _turn(scan) - 1
    )


def _join(sectors: list[Scan]) -> Scan:
    first, last = sectors[0], sectors[-1]
    if first is last:
        return first
    offsets = [_offset(first, sector) for sector in sectors]
    ends = [offset + len(sector.ranges) for offset, sector in zip(offsets, sectors, strict=True)]
    ranges = np.full(max(ends), -np.inf)  # A sector that was lost saw nothing, not even free space.
    for offset, end, sector in zip(offsets, ends, sectors, strict=True):
        ranges[offset:end] = sector.ranges
    time_increment = (last.stamp - first.stamp) / max(offsets[-1], 1) or first.time_increment
    return replace(first, ranges=ranges[: _turn(first)], time_increment=time_increment)
