"""The robot's own body, learned: whatever keeps its range on the same beam while the sensor turns."""

from dataclasses import replace

import numpy as np

from pmbm_tracker.lidar.sweep import Beams

TURN = 1.0
"""Radians. Nothing in the world keeps its range through so large a turn."""
TOLERANCE = 2.0
"""Standard deviations of the sensor's noise."""
FARTHEST = 1.5
"""Metres from the lidar that a robot may reach."""
STRIKES = 3
"""Returns in a row from beyond the body that show it to be gone."""


class OwnBody:
    """For each beam, the range that it has been returning, and the headings between which it has done so."""

    def __init__(self) -> None:
        self._range = self._least = self._most = self._strikes = np.zeros(0)
        self._heading = 0.0
        self._known = np.zeros(0, bool)

    def remove(self, beams: Beams, noise: float) -> Beams:
        """The beams with no returns from the body. Those beams still see no farther than it."""
        if len(self._known) != len(beams.hit) or not self._known.any():
            return beams
        on_body = self._known & (np.abs(beams.depth - self._range) < 2 * TOLERANCE * noise)
        return replace(beams, hit=beams.hit & ~on_body)

    def learn(self, beams: Beams, turn: float, noise: float) -> None:
        """Take all the returns of a sweep, made after a turn of so many radians."""
        if len(self._known) != len(beams.hit):
            self._range, self._least, self._most, self._strikes = np.zeros((4, len(beams.hit)))
        self._heading += turn
        change = beams.depth - self._range
        same = beams.hit & (np.abs(change) < TOLERANCE * noise)
        self._strikes = np.where(same, 0, self._strikes + beams.hit)
        afresh = self._strikes >= STRIKES
        self._range = np.where(afresh, beams.depth, self._range + same * change / 10)
        self._least[afresh], self._most[afresh], self._strikes[afresh] = np.inf, -np.inf, 0
        np.minimum(self._least, self._heading, out=self._least, where=same)
        np.maximum(self._most, self._heading, out=self._most, where=same)
        self._known = (self._most - self._least > TURN) & (self._range < FARTHEST)
