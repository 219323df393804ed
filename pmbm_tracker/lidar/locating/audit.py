"""Whether odometry tells the same motion as the scans, and if not, what is likely to be wrong."""

import cmath
import math

from pmbm_tracker.geometry.pose import Pose

BASELINE = 0.5
"""Seconds over which the two motions are compared: long enough that neither noise nor a late stamp decides."""
STILL = 0.04
"""Metres, or radians. A smaller motion is no evidence."""
MEMORY = 12
"""Comparisons."""
ENOUGH = 3
"""Comparisons before a verdict."""
CONTRADICTS, AGREES = 0.7, 0.3
"""The share of the comparisons that must fail for odometry to be set aside, and below which it is taken back."""
ASKEW = math.radians(25)
"""Motions that differ by more in direction point to the mount."""


class _Tally:
    """Compares one kind of motion, shifts or turns, as complex numbers."""

    def __init__(self) -> None:
        self._count = self._failed = self._seen_squared = 0.0
        self._product = 0j

    def add(self, reported: complex, seen: complex) -> None:
        if (size := max(abs(reported), abs(seen))) > STILL:
            kept = 1 - 1 / MEMORY
            self._count = kept * self._count + 1
            self._failed = kept * self._failed + (abs(reported - seen) > size / 2)
            self._product = kept * self._product + reported * seen.conjugate()
            self._seen_squared = kept * self._seen_squared + abs(seen) ** 2

    @property
    def failing(self) -> float:
        return self._failed / max(self._count, ENOUGH)

    @property
    def passing(self) -> bool:
        return self._count > ENOUGH and self.failing < AGREES

    @property
    def ratio(self) -> complex:
        """The least-squares factor from what was seen to what was reported."""
        return self._product / (self._seen_squared + STILL**2)


class Audit:
    """Holds the motion that odometry reports against the motion found by matching, both in the sensor's frame."""

    def __init__(self) -> None:
        self.fault = ""
        """The likely cause while odometry keeps contradicting the scans, or nothing."""
        self._shifts, self._turns = _Tally(), _Tally()
        self._start: tuple[float, Pose, Pose] | None = None

    def has_proved(self, step: Pose) -> bool:
        """Whether odometry has proved right about motions of this kind."""
        return (self._turns if abs(step.yaw) > abs(step.shift) else self._shifts).passing

    def interrupt(self) -> None:
        """Compare nothing across a jump or a poor match."""
        self._start = None

    def add(self, time: float, reported: Pose, matched: Pose) -> None:
        if self._start is not None:
            then, was_reported, was_matched = self._start
            if time - then < BASELINE:
                return
            told, seen = was_reported.to(reported), was_matched.to(matched)
            self._shifts.add(told.shift, seen.shift)
            self._turns.add(told.yaw, seen.yaw)
            failing = max(self._shifts.failing, self._turns.failing)
            if failing < AGREES:
                self.fault = ""
            elif failing > CONTRADICTS and not self.fault:
                self.fault = self._cause()
        self._start = time, reported, matched

    def _cause(self) -> str:
        turns = self._turns.failing > self._shifts.failing
        size, angle = cmath.polar((self._turns if turns else self._shifts).ratio)
        if size < 1 / 5:
            return "it stands still while the scans move, so its source may have stalled"
        if abs(angle) > ASKEW and turns:
            return "it turns the other way, so the lidar may be upside down without tf saying so"
        if abs(angle) > ASKEW:
            return f"the lidar's yaw in tf seems to lack about {5 * round(math.degrees(angle) / 5)} degrees"
        what, geometry = ("turns", "spacing") if turns else ("distances", "radius")
        return f"its {what} are {size:.1f} times those seen, so the wheels may slip, or their {geometry} be set wrong"
