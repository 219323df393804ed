# Compiled
"""The robot's own body, learned: whatever keeps its range on the same beam while the sensor turns."""

from dataclasses import replace
from math import inf

import numpy as np

from pmbm_tracker.arrays import Doubles, Flags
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

    _range: Doubles
    _least: Doubles
    _most: Doubles
    _strikes: Doubles
    _heading: float
    _known: list[int]
    """The beams that end on the body."""

    def __init__(self) -> None:
        self._range, self._heading, self._known = np.zeros(0), 0.0, []

    def remove(self, beams: Beams, noise: float) -> Beams:
        """The beams with no returns from the body. Those beams still see no farther than it."""
        if not self._known or len(self._range) != len(beams.hit):
            return beams
        beams = replace(beams, hit=beams.hit.copy())
        depth: Doubles = beams.depth
        hit: Flags = beams.hit
        for i in self._known:
            hit[i] = hit[i] and abs(depth[i] - self._range[i]) >= 2 * TOLERANCE * noise
        return beams

    def learn(self, beams: Beams, turn: float, noise: float) -> None:
        """Take all the returns of a sweep, made after a turn of so many radians."""
        depth: Doubles = beams.depth
        hit: Flags = beams.hit
        if len(self._range) != len(hit):
            self._range, self._least, self._most, self._strikes = np.zeros((4, len(hit)))
        self._heading, self._known = self._heading + turn, []
        for i in range(len(hit)):
            if hit[i] and abs(depth[i] - self._range[i]) < TOLERANCE * noise:
                self._range[i], self._strikes[i] = self._range[i] + (depth[i] - self._range[i]) / 10, 0
                self._least[i], self._most[i] = min(self._least[i], self._heading), max(self._most[i], self._heading)
            elif hit[i]:
                self._strikes[i] += 1
            if self._strikes[i] >= STRIKES:
                self._range[i], self._least[i], self._most[i], self._strikes[i] = depth[i], inf, -inf, 0
            if self._most[i] - self._least[i] > TURN and self._range[i] < FARTHEST:
                self._known.append(i)
