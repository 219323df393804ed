"""How long a lidar takes over a sweep. Drivers get `time_increment` wrong in size, and even in sign."""

import math
from bisect import bisect_left
from collections import deque

import numpy as np

from pmbm_tracker.lidar.locating.matching import Guess, Keyframe, Surfaces
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.scan import Scan

SLOWEST_PERIOD = 0.25
"""Seconds between scans, assumed until there have been two."""
PERIOD_SLACK = 1.3
"""A sweep cannot outlast the time between scans, but that time jitters."""
BRIEF = 0.1
"""The share of the time between scans below which a sweep claims to be a snapshot."""
ALL_ROUND = 0.95
"""The share of the circle above which a driver is not trusted: several list their beams against the spin."""
TELLING_TURN = 0.04
"""Radians in one scan. A slower turn bends a sweep too little to tell how long it took."""
BASELINE = (1.5, 1.0)
"""Two sweeps are compared when they are less than so many metres, and more than so many radians, apart."""
TRIALS = 5
"""So many are made at once, and about so many are remembered."""
TRIAL_PERIOD = 5.0
"""Seconds between later ones."""
CONVINCING = 0.015
"""The share of a sweep's points, summed over the trials, that another duration must fit better."""


class Timing:
    """Chooses between the driver's word, the opposite order of beams, and a snapshot, by which makes sweeps agree."""

    def __init__(self) -> None:
        self.period = 0.0
        """Seconds between scans; 0 until known."""
        self.declared = 0.0
        """The driver's duration, or 0 if that cannot be true."""
        self._intervals: deque[float] = deque(maxlen=16)
        self._nominal, self._trusted = 0.0, False
        self._signs, self._scores = (1.0, -1.0, 0.0), np.zeros(3)
        self._reference: Keyframe | None = None
        self._choice: int | None = None
        self._trials, self._tried_at = 0, -math.inf

    @property
    def duration(self) -> float:
        """Seconds from the first beam to the last; negative if they are measured in the opposite order."""
        return self.declared if self._choice is None else self._signs[self._choice] * self._nominal

    @property
    def error(self) -> float:
        """Seconds by which `duration` may be off."""
        return 0.0 if self._trusted else 2 * self.period / (1 + min(self._trials, TRIALS)) ** 2

    def read(self, scan: Scan, elapsed: float) -> None:
        if elapsed > 0:
            self._intervals.append(elapsed)
            intervals = sorted(self._intervals)  # Stamps jitter, which a mean undoes, and have gaps.
            usual = intervals[: bisect_left(intervals, 3 * intervals[(len(intervals) - 1) // 2])]
            self.period = sum(usual) / len(usual)
        declared = scan.time_increment * (len(scan.ranges) - 1)
        self.declared = declared if abs(declared) < PERIOD_SLACK * (self.period or SLOWEST_PERIOD) else 0.0
        share = min(abs(scan.angle_increment) * len(scan.ranges) / math.tau, 1.0)
        plausible = abs(self.declared) > BRIEF * self.period
        self._nominal = self.declared if plausible else share * self.period
        self._trusted = plausible and share < ALL_ROUND

    def calibrate(self, after: Keyframe, now: float) -> None:
        """Try each duration on this keyframe and an earlier one, if they can tell."""
        before = self._reference or after
        step = before.pose.to(after.pose)
        near, turned = abs(step.shift) < BASELINE[0], abs(step.yaw) > BASELINE[1]
        self._reference = before if near and not turned else after
        due = self._trials < TRIALS or now - self._tried_at > TRIAL_PERIOD
        if self._trusted or not (due and near and turned) or abs(after.velocity.yaw) * self.period < TELLING_TURN:
            return
        self._trials, self._tried_at = self._trials + 1, now
        self._scores *= 1 - 1 / TRIALS
        for index, sign in enumerate(self._signs):
            surfaces, duration = Surfaces(), sign * self._nominal
            surfaces.add(before._replace(skew=0.0), duration)
            points = after.outline.sample(after.pose, Objects()).deskewed(after.velocity, duration)
            self._scores[index] += surfaces.match(points, Guess(after.pose)).closeness.sum() / max(len(points.phase), 1)
        current = self._choice if self._choice is not None else 0 if self.declared == self._nominal else 2
        if self._scores.max() > self._scores[current] + CONVINCING:
            self._choice = int(self._scores.argmax())
