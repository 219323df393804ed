"""Paths in time, for people, cars and the robot."""

import math
from collections.abc import Sequence

import numpy as np

from pmbm_tracker.arrays import Floats

SAMPLE_TIME = 0.02  # s; fine enough that a chord is within a millimetre of a walker's or a car's curve.
STANDING_SPEED = 0.05  # m/s; slower than this, the direction of travel says nothing about the heading.


class Route:
    """Positions at even steps of time. Before its start and after its end, a route stands still.

    Build one with `walk`. The heading follows the direction of travel, and turns on the spot during a pause.
    """

    def __init__(self, xy: Floats, step: float, start: float = 0.0, turn_time: float = 0.5, yaw: float = 0.0) -> None:
        """`xy` is (n >= 2, 2). A sharp corner turns the heading in `turn_time`; `yaw` is for one that never moves."""
        self.start, self.end, self._step = start, start + step * (len(xy) - 1), step
        velocity = np.gradient(xy, step, axis=0)
        moving = np.flatnonzero(np.hypot(*velocity.T) > STANDING_SPEED)
        heading = np.full(len(xy), yaw)
        if len(moving):
            direction = np.unwrap(np.arctan2(velocity[moving, 1], velocity[moving, 0]))
            heading = _smooth(np.interp(np.arange(len(xy)), moving, direction), turn_time / step)
        travelled = np.r_[0.0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T))]
        self._table = np.column_stack([xy, heading, velocity, travelled])

    def at(self, time: float) -> Floats:
        """(6,) x, y, yaw, vx, vy and the distance travelled."""
        last = len(self._table) - 1
        place = min(max((time - self.start) / self._step, 0.0), last)
        row = min(int(place), last - 1)
        state = self._table[row] + (place - row) * (self._table[row + 1] - self._table[row])
        if not self.start <= time <= self.end:
            state[3:5] = 0.0
        return state

    def poses(self, times: Floats) -> Floats:
        """(n, 3) x, y and yaw at each of the times."""
        last = len(self._table) - 1
        place = np.clip((times - self.start) / self._step, 0.0, last)
        row = np.minimum(place.astype(int), last - 1)
        before, after = self._table[row, :3], self._table[row + 1, :3]
        return before + (place - row)[:, None] * (after - before)


def walk(
    *waypoints: Sequence[float], speed: float = 1.2, start: float = 0.0, smooth: float = 0.5, yaw: float = 0.0
) -> Route:
    """A route through waypoints (x, y), or (x, y, seconds to pause there), that sets off at time `start`.

    Corners and stops are rounded over `smooth` seconds. One waypoint stands still, facing `yaw`.
    """
    times, places = [0.0], [waypoints[0][:2]]
    for x, y, *pause in waypoints:
        arrival = times[-1] + math.dist(places[-1], (x, y)) / speed
        times += [arrival, arrival + sum(pause)]
        places += [(x, y), (x, y)]
    duration = max(times[-1], SAMPLE_TIME)
    samples, step = np.linspace(0.0, duration, math.ceil(duration / SAMPLE_TIME) + 1, retstep=True)
    xy = [_smooth(np.interp(samples, times, axis), smooth / step) for axis in np.transpose(places)]
    return Route(np.column_stack(xy), float(step), start, smooth, yaw)


def arc(centre: Sequence[float], radius: float, first: float, last: float) -> list[tuple[float, float]]:
    """Waypoints on a circle, about every 5 degrees from the bearing `first` to `last` (radians)."""
    angles = np.linspace(first, last, math.ceil(abs(last - first) / math.radians(5)) + 1)
    return [(centre[0] + radius * math.cos(angle), centre[1] + radius * math.sin(angle)) for angle in angles]


def _smooth(values: Floats, samples: float) -> Floats:
    """A moving average that keeps the two end values, and every straight stretch, where they are."""
    half = min(int(samples / 2), len(values) - 1)
    padded = np.pad(values, half, mode="reflect", reflect_type="odd")
    return np.convolve(padded, np.full(2 * half + 1, 1 / (2 * half + 1)), mode="valid")
