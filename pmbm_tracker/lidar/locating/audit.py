"""Whether odometry tells the same motion as the scans, and if not, what is likely to be wrong."""

import cmath
import math
from collections.abc import Callable

from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.lidar.locating.odometry import CROSS_TALK

BASELINE = 0.5
"""Seconds over which the two motions are compared: long enough that neither noise nor a late stamp decides."""
STILL = 0.04
"""Metres, or radians. A smaller motion is no evidence."""
MEMORY = 12
"""Comparisons."""
ENOUGH = 3
"""Comparisons before odometry is set aside, and those in a row that must pass for it to be taken back."""
CONTRADICTS, AGREES = 0.7, 0.3
"""The share of the comparisons that must fail for odometry to be set aside, and below which it has proved right."""
ASKEW = math.radians(25)
"""Motions that differ by more in direction point to the mount."""
STANDING = 0.2
"""The share of the motion seen below which odometry is said to stand still."""
CARRIED = 0.5
"""m/s, a slow walk. No error of matching goes so fast for long, so odometry that stands still is set aside at once."""
STALLED = "it stands still while the scans move, so its source may have stalled, or the robot be carried"


class _Tally:
    """Compares one kind of motion, shifts or turns, as complex numbers."""

    def __init__(self) -> None:
        self.streak = 0
        """How many comparisons in a row have passed."""
        self._count = self._failed = self._seen_squared = 0.0
        self._product = 0j

    def add(self, reported: complex, seen: complex, refuted: bool) -> None:
        """A difference is no evidence unless the scan has `refuted` odometry."""
        size = max(abs(reported), abs(seen))
        failed = abs(reported - seen) > size / 2
        if size > STILL and (refuted or not failed):
            kept = 1 - 1 / MEMORY
            self.streak = 0 if failed else self.streak + 1
            self._count = kept * self._count + 1
            self._failed = kept * self._failed + failed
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
        self._accused = self._shifts
        """The kind of motion for which it was last set aside."""
        self._leaps: list[float] = []
        """The last times at which the scans moved as if `CARRIED`."""
        self._start: tuple[float, Pose, Pose] | None = None

    def has_proved(self, step: Pose) -> bool:
        """Whether odometry has proved right about motions of this kind."""
        return (self._turns if abs(step.yaw) > abs(step.shift) else self._shifts).passing

    def interrupt(self) -> None:
        """Compare nothing across a jump or a poor match."""
        self._start = None

    def add(self, time: float, reported: Pose, matched: Pose, refutes: Callable[[Pose], bool]) -> None:
        if self._start is not None:
            then, was_reported, was_matched = self._start
            if time - then < BASELINE:
                return
            told, seen = was_reported.to(reported), was_matched.to(matched)
            refuted = refutes(was_matched @ told)
            slip = CROSS_TALK * min(abs(told.yaw), abs(seen.yaw))  # A turn makes any shift so uncertain.
            self._shifts.add(told.shift, seen.shift, refuted and abs(told.shift - seen.shift) > slip)
            self._turns.add(told.yaw, seen.yaw, refuted)
            self._judge()
        self._start = time, reported, matched

    def add_step(self, time: float, elapsed: float, told: Pose, seen: Pose) -> None:
        """Take one scan's motion, however poorly it matched: the view of a robot that is lifted changes too fast."""
        if abs(seen.shift) > max(CARRIED * elapsed, STILL) and abs(told.shift) < STANDING * abs(seen.shift):
            self._leaps = [*self._leaps[1 - ENOUGH :], time]
            if not self.fault and len(self._leaps) == ENOUGH and time - self._leaps[0] < 2 * BASELINE:
                self._set_aside(STALLED, self._shifts)

    def end_stall(self) -> None:
        """Odometry reports motion that no scan can check. If it had stalled, it is now the better guess."""
        if self.fault == STALLED:
            self._take_back()

    def _judge(self) -> None:
        worse = self._turns if self._turns.failing > self._shifts.failing else self._shifts
        if not self.fault and worse.failing > CONTRADICTS:
            self._set_aside(self._cause(worse is self._turns), worse)
        # Distances that agree show that a source runs again. But they say nothing of turns that go the wrong way.
        streak = max(self._accused.streak, self._shifts.streak if self.fault == STALLED else 0)
        if self.fault and streak >= ENOUGH:
            self._take_back()

    def _set_aside(self, fault: str, accused: _Tally) -> None:
        self.fault, self._accused = fault, accused
        self._shifts.streak = self._turns.streak = 0

    def _take_back(self) -> None:
        self.fault, self._shifts, self._turns = "", _Tally(), _Tally()

    def _cause(self, turns: bool) -> str:
        size, angle = cmath.polar((self._turns if turns else self._shifts).ratio)
        if size < STANDING:
            return STALLED
        if abs(angle) > ASKEW and turns:
            return "it turns the other way, so the lidar may be upside down without tf saying so"
        if abs(angle) > ASKEW:
            return f"the lidar's yaw in tf seems to lack about {5 * round(math.degrees(angle) / 5)} degrees"
        what, geometry = ("turns", "spacing") if turns else ("distances", "radius")
        return f"its {what} are {size:.1f} times those seen, so the wheels may slip, or their {geometry} be set wrong"
