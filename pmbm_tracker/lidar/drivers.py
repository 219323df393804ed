"""What a lidar's driver does to its scans: it may hang, pause, or send more bins than the lidar has beams."""

import math
from dataclasses import replace

import numpy as np

from pmbm_tracker.arrays import Ints, Mask
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.scan import MOST_LIDARS, Scan

SAME_SURFACE = 0.1
"""Metres within which two returns are taken to be of one surface."""
UNCHANGED = 0.6
"""A lidar has not moved if this share of its returns are where they were. The rest may be people."""
ENOUGH_RETURNS = 50
"""Fewer do not show how the bins are filled, or where the lidar is."""
COARSEST = math.radians(1.0)
"""Bins are never pooled into wider ones than this."""


class Driver:
    """That of one lidar. Call `take` with each scan that is used."""

    def __init__(self) -> None:
        self._last: Scan | None = None
        self._ranges = b""
        """A copy of the last scan's, since the caller may fill the same array again."""
        self._pooled = 0
        """How many bins make one beam; 0 until that is known."""

    def repeats(self, scan: Scan) -> bool:
        """Whether it is the last scan again, stamp and all."""
        last = self._last
        return last is not None and scan.stamp == last.stamp and scan.ranges.tobytes() == self._ranges

    def has_not_moved(self, scan: Scan) -> bool:
        """Whether it shows the same room as the last scan, from the same place."""
        last = self._last
        if last is None or Pose.of(last.pose).to(Pose.of(scan.pose)).size > SAME_SURFACE:
            return False
        (beams,) = _hits(scan).nonzero()
        bearings = scan.angle_min + scan.angle_increment * beams
        ranges = np.frombuffer(self._ranges, last.ranges.dtype)
        before = ranges.take(np.rint((bearings - last.angle_min) / last.angle_increment).astype(int), mode="clip")
        unchanged = np.abs(before - scan.ranges[beams]) < SAME_SURFACE
        return bool(len(beams) >= ENOUGH_RETURNS and unchanged.mean() >= UNCHANGED)

    def take(self, scan: Scan) -> tuple[Scan, Ints | None]:
        """The scan with one bin for each real beam, and if that is another scan, which bin each beam came from.

        A cloud that is cut into finer bins than it has rays leaves most of them empty. Those are no gaps in a surface.
        """
        if self._last is None or not 0.9 < scan.angle_increment / self._last.angle_increment < 1.1:
            self._pooled = 0
        self._last, self._ranges = scan, scan.ranges.tobytes()
        self._pooled = self._pooled or _bins_per_beam(scan)
        return _pool(scan, self._pooled) if 1 < self._pooled < len(scan.ranges) else (scan, None)


class Drivers(dict[str, Driver]):
    """By the frames of their scans."""

    def __missing__(self, frame: str) -> Driver:
        if len(self) >= MOST_LIDARS:
            del self[next(iter(self))]
        return self.setdefault(frame, Driver())


def _hits(scan: Scan) -> Mask:
    return (scan.ranges > max(scan.range_min, 0.0)) & (scan.ranges < (scan.range_max or math.inf))


def _bins_per_beam(scan: Scan) -> int:
    """The mean number of bins from one return of a surface to the next; 0 if the scan shows too little."""
    step, (beams,) = abs(scan.angle_increment), _hits(scan).nonzero()
    if 2 * step > COARSEST:
        return 1
    gaps = np.diff(beams)
    gaps = gaps[(np.abs(np.diff(scan.ranges[beams])) < SAME_SURFACE) & (gaps * step <= 2 * COARSEST)]
    return min(math.floor(gaps.mean() + 0.25), int(COARSEST / step + 1e-6)) if len(gaps) >= ENOUGH_RETURNS else 0


def _pool(scan: Scan, size: int) -> tuple[Scan, Ints]:
    """Each `size` bins as one, which has the nearest of their returns."""
    count = len(scan.ranges) // size
    nearest = np.where(_hits(scan), scan.ranges, np.inf)[: count * size].reshape(count, size).argmin(axis=1)
    bins, middle = size * np.arange(count) + nearest, scan.angle_min + scan.angle_increment * (size - 1) / 2
    steps = {"angle_increment": size * scan.angle_increment, "time_increment": size * scan.time_increment}
    return replace(scan, ranges=scan.ranges[bins], angle_min=middle, **steps), bins  # type: ignore[arg-type]
