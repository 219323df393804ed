# Compiled
"""The highest speed from which a robot can still brake for anyone, seen or unseen, who may step into its path.

From a speed v, the robot goes on for `REACTION` seconds and then brakes. Meanwhile the tracked people go on or stop,
and the unseen walk as the filter predicts. The risk of v is the expected number of meetings in which the robot closes
on the person at more than a crawl. So whoever walks into its back or its side counts for nothing. The limit is the
speed at which the risk reaches what is tolerated. Positions are complex numbers, x + iy.
"""

from math import ceil, erfc, sqrt
from typing import Any, final

import numpy as np

from pmbm_tracker.arrays import Complexes, Doubles, Singles3
from pmbm_tracker.geometry.plane import clamp, direction, norm, unit
from pmbm_tracker.ggiw.matrices import Matrix, deviation
from pmbm_tracker.lidar.seeing.grid import IntensityGrid
from pmbm_tracker.lidar.seeing.transport import STRIDE
from pmbm_tracker.lidar.seeing.walls import is_open
from pmbm_tracker.pmbm.density import Component
from pmbm_tracker.products.forecast import MANOEUVRE
from pmbm_tracker.settings import Settings

CRAWL = 0.1
"""m/s. The limit is never lower: Nav2 reads 0 as no limit, and to stop is the job of its collision monitor."""
REACTION = 0.3
"""Seconds until the robot brakes: the next scan, the step, and the controller."""
WORST_HARM = 0.3
"""m/s. A meeting counts in full if the robot closes so much faster than a crawl."""
CLEARANCE = 0.2
"""Metres. It is a meeting if the robot and a body come closer than this."""
SEEN_RISK, UNSEEN_RISK = 0.07, 0.00025
"""The risk that is tolerated from those in view, and from the unseen. The first is mostly that someone strays, which
people seldom do towards a robot that they see. The second is mostly that there is anyone at all, which is rare."""
NOTICE = 0.2
"""Further seconds that the tracker takes to see which way someone walks who has just stepped out."""
STOPPING_TIME = 0.4
"""Seconds of their pace that someone covers as they come to a stop."""
MOMENTS, LEVELS, HALVINGS = 12, 6, 6
"""Into so many moments a stop is cut. So many speeds are tried, and then the limit is narrowed down so often."""
MOST_STRIDES = 40
"""Of the grid's prediction. The unseen are taken to get no farther than so many."""


def crawl(settings: Settings) -> float:
    return min(CRAWL, settings.max_speed)


def stopping_distance(speed: float, settings: Settings) -> float:
    return speed * (REACTION + speed / (2 * settings.braking))


def stopping_time(speed: float, settings: Settings) -> float:
    """For someone who is unseen as yet."""
    return REACTION + NOTICE + speed / settings.braking


def reach(settings: Settings) -> float:
    """The farthest from the robot that an unseen person may now be, and still be met."""
    walk = settings.object_speed * stopping_time(settings.max_speed, settings)
    return (
        stopping_distance(settings.max_speed, settings)
        + NOTICE * settings.max_speed
        + walk
        + settings.robot_width
        + settings.object_width
    )


@final
class Way:
    """A path by the metres along it. Past its end it goes straight on."""

    _points: Complexes
    _metres: Doubles

    def __init__(self, points: Any) -> None:
        """There must be two or more, and no two in a row the same."""
        self._points, self._metres = points, np.append(0.0, np.abs(np.diff(points)).cumsum())

    def at(self, metres: float) -> complex:
        low: int = 0
        high: int = len(self._metres) - 1
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self._metres[middle] <= metres else (low, middle)
        return self._points[low] + unit(self._points[high] - self._points[low]) * (metres - self._metres[low])

    def heading(self, metres: float, span: float) -> complex:
        """Over the next `span` metres, since a planner's path zigzags from cell to cell."""
        return unit(self.at(metres + span) - self.at(metres))


@final
class _Stop:
    """The robot's places, headings and speeds at the `MOMENTS` of a stop, which are `step` seconds apart."""

    places: Complexes
    headings: Complexes
    speeds: Doubles
    step: float
    _way: Way
    _settings: Settings

    def __init__(self, way: Way, settings: Settings) -> None:
        self.places, self.headings = np.empty((2, MOMENTS), complex)
        self.speeds, self._way, self._settings = np.empty(MOMENTS), way, settings

    def begin(self, speed: float, reaction: float) -> None:
        braking: float = self._settings.braking
        width: float = self._settings.robot_width
        self.step = (reaction + speed / braking) / MOMENTS
        for k in range(MOMENTS):
            braked = max(k * self.step - reaction, 0.0)
            metres, self.speeds[k] = speed * k * self.step - braking * braked**2 / 2, speed - braking * braked
            self.places[k], self.headings[k] = self._way.at(metres), self._way.heading(metres, width)

    def harm(self, k: int, towards: complex) -> float:
        """Of meeting someone in this direction."""
        return clamp((self.speeds[k] * (towards * self.headings[k].conjugate()).real - CRAWL) / WORST_HARM, 0.0, 1.0)


@final
class _Seen:
    """Someone with a Gaussian density."""

    _chance: float
    _place: complex
    _velocity: complex
    _extent: Matrix
    _least: float
    _robot: float
    """The least radius of their body, and that of the robot with its clearance."""
    _place_doubt: float
    _velocity_doubt: float
    _agility: float
    """After t seconds, the variance of their place along an axis is these three times 1, t² and t³."""

    def __init__(self, each: Component, own: Settings) -> None:
        density, P = each.density, each.density.P
        self._chance, self._place, self._velocity = each.weight, density.position(), density.velocity()
        self._extent, self._least, self._robot = density.extent(), own.object_width / 2, own.robot_width / 2 + CLEARANCE
        self._place_doubt, self._velocity_doubt = (P.at(0, 0) + P.at(1, 1)) / 2, (P.at(2, 2) + P.at(3, 3)) / 2
        self._velocity_doubt *= MANOEUVRE
        self._agility = (MANOEUVRE * own.acceleration) ** 2 / 3

    def risk(self, stop: _Stop) -> float:
        """The worse of their going on and their stopping."""
        return self._chance * max(self._risk_if(stop, stop.step * MOMENTS), self._risk_if(stop, STOPPING_TIME))

    def _risk_if(self, stop: _Stop, walking: float) -> float:
        """If they walk for so many seconds. Only the first meeting counts, so a follower never gets ahead."""
        met = risk = 0.0
        for k in range(MOMENTS):
            t = k * stop.step
            offset = self._place + self._velocity * min(t, walking) - stop.places[k]
            towards, distance = unit(offset), norm(offset)
            touch = self._robot + max(2 * deviation(self._extent, towards), self._least)
            spread = sqrt(2 * (self._place_doubt + t * t * (self._velocity_doubt + t * self._agility)))
            along = (erfc((distance - touch) / spread) - erfc((distance + touch) / spread)) / 2
            within = along * (1 - erfc(touch / spread))
            risk, met = risk + max(within - met, 0.0) * stop.harm(k, towards), max(met, within)
        return risk


@final
class _Unseen:
    """The intensity of the unseen round the robot, over the time that a stop can take."""

    _grid: IntensityGrid
    _values: Singles3
    _corner: complex
    _cell: float
    _stride: float
    """The middle of the first cell, a cell's side, and the seconds from one raster to the next."""
    _touch: float
    _pace: float

    def __init__(self, grid: IntensityGrid, way: Way, settings: Settings) -> None:
        """The `grid` is used up."""
        self._corner, self._cell, self._pace = grid.middle(0, 0), grid.resolution, settings.object_speed
        self._stride = STRIDE * grid.resolution / self._pace
        self._touch = (settings.robot_width + settings.object_width) / 2 + CLEARANCE
        x, y = grid.axes()
        offsets = x + 1j * y[:, None] - way.at(0.0)
        headings = [way.heading(metres, settings.robot_width) for metres in (0.0, reach(settings) / 2)]
        is_ahead = np.maximum((offsets / headings[0]).real, (offsets / headings[1]).real) > 0
        grid.values[~is_ahead | (np.abs(offsets) < settings.robot_width / 2)] = 0
        strides: int = int(min(ceil(stopping_time(settings.max_speed, settings) / self._stride), 1.0 * MOST_STRIDES))
        self._grid, self._values = grid, grid.future(strides, self._stride)

    def risk(self, stop: _Stop) -> float:
        """They come through the robot's front half circle, at its speed and on average half their own.

        Nobody is met through a wall, or beyond one that the way runs into.
        """
        risk = 0.0
        for k in range(MOMENTS):
            if k and not is_open(self._grid, stop.places[k - 1], stop.places[k] - stop.places[k - 1]):
                break
            for probe in range(-2, 3):
                turn = direction(0.6 * probe)
                towards = stop.headings[k] * turn
                inflow = (stop.speeds[k] * turn.real + self._pace / 2) * (0.6 * self._touch) * stop.step
                intensity = self._at(stop.places[k] + towards * self._touch, k * stop.step)
                if intensity > 0 and is_open(self._grid, stop.places[k], towards * self._touch):
                    risk += intensity * inflow * stop.harm(k, towards)
        return risk

    def _at(self, place: complex, time: float) -> float:
        """Interpolated, so that the limit changes smoothly as the robot moves."""
        last, cells = self._values.shape[1] - 1.001, (place - self._corner) * (1 / self._cell)
        t = clamp(time / self._stride, 0.0, self._values.shape[0] - 1.001)
        y, x, total = clamp(cells.imag, 0.0, last), clamp(cells.real, 0.0, last), 0.0
        for i in range(int(t), int(t) + 2):
            for row in range(int(y), int(y) + 2):
                for column in range(int(x), int(x) + 2):
                    share = (1 - abs(t - i)) * (1 - abs(y - row)) * (1 - abs(x - column))
                    total += share * self._values[i, row, column]
        return total


def speed_limit(way: Way, objects: list[Component], unseen: IntensityGrid, settings: Settings) -> float:
    """`objects` weigh their probability, and the grid of the `unseen` must hold the `reach` round the robot."""
    stop, hidden = _Stop(way, settings), _Unseen(unseen, way, settings)
    seen = [_Seen(each, settings.by_class[each.kind]) for each in objects]
    top: float = settings.max_speed
    low = high = crawl(settings)
    for level in range(LEVELS - 1, -1, -1):
        low, high = high, top - (top - crawl(settings)) * level / LEVELS
        if _is_too_fast(high, stop, seen, hidden):
            for _ in range(HALVINGS):
                middle = (low + high) / 2
                low, high = (low, middle) if _is_too_fast(middle, stop, seen, hidden) else (middle, high)
            return low
    return top


def _is_too_fast(speed: float, stop: _Stop, seen: list[_Seen], hidden: _Unseen) -> bool:
    stop.begin(speed, REACTION + NOTICE)
    risk = hidden.risk(stop) / UNSEEN_RISK
    stop.begin(speed, REACTION)
    for each in seen:
        risk += each.risk(stop) / SEEN_RISK
    return risk > 1
