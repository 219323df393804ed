# Compiled
"""The box outline: vehicles, of which a lidar sees one or two faces."""

from math import cos, floor, inf, log, pi, sqrt

import numpy as np

from pmbm_tracker.arrays import Complexes, Doubles
from pmbm_tracker.geometry.plane import angle, direction, norm, unit
from pmbm_tracker.ggiw.density import GGIW, Cell
from pmbm_tracker.ggiw.matrices import block, covariance, deviation, from_axes, identity, principal_axes
from pmbm_tracker.lidar.measuring.lidar_sensor import LidarSensor
from pmbm_tracker.lidar.measuring.segments import Segment
from pmbm_tracker.lidar.seeing.grid_sensor import GridSensor
from pmbm_tracker.lidar.seeing.visibility import OVERHANG, Visibility
from pmbm_tracker.pmbm.sensor import Observation
from pmbm_tracker.settings import Settings

ANGLES, ANGLE_STEP = 45, pi / 90
"""The orientations tried. A rectangle repeats every quarter turn."""
MOST_RETURNS = 40
"""Returns of a cell that the fit uses."""
ROUGHNESS = 0.08
"""How far a real body departs from its rectangle, in object widths."""
HEADING_DOUBT = 0.15
"""Radians by which a box may differ from the heading that its track predicts."""
ROUGH_COURSE = 0.5
"""Radians of doubt in the direction of travel within which it still picks one axis of the box."""
END_ON = 1.3
"""A face shorter than this many object widths is taken for the front or the rear."""
PULL_TO_TYPICAL = 0.1
"""A side that cannot be seen drifts to its typical size by this share a scan."""
CORNERS = 0.02
"""Object widths by which the ends of a face are in doubt."""
LEAST_SIZE = 0.8
"""A side shrinks to no less than this share at a time, since dark paint and glass look like free space."""


class Rectangle:
    """How well a rectangle fits some returns. Positions are complex numbers, x + iy."""

    returns: Complexes
    """`MOST_RETURNS` of them, evenly chosen."""
    misfit: Doubles
    """In nats, at each of the `ANGLES`."""

    def __init__(self, returns: list[complex], roughness: float) -> None:
        self.returns = np.array(returns)[np.linspace(0, len(returns) - 1, MOST_RETURNS).round().astype(int)]
        self.misfit = np.zeros(ANGLES)
        self._fit(roughness, min(len(returns), MOST_RETURNS))

    def _fit(self, roughness: float, count: int) -> None:
        """Each return lies near the nearest side, with heavy tails."""
        for k in range(ANGLES):
            turn = direction(-k * ANGLE_STEP) * (1 / roughness)
            left, bottom, right, top = inf, inf, -inf, -inf
            for i in range(MOST_RETURNS):
                z = (self.returns[i] - self.returns[0]) * turn
                left, bottom, right, top = min(left, z.real), min(bottom, z.imag), max(right, z.real), max(top, z.imag)
            product = 1.0
            for i in range(MOST_RETURNS):
                z = (self.returns[i] - self.returns[0]) * turn
                product *= 1 + 0.5 * min(z.real - left, right - z.real, z.imag - bottom, top - z.imag) ** 2
                if product > 1e100 or i == MOST_RETURNS - 1:  # One logarithm for many returns.
                    self.misfit[k], product = self.misfit[k] + log(product) * count / MOST_RETURNS, 1.0

    def best_angle(self, near: float, doubt: float) -> float:
        """The likeliest orientation, under a prior with this standard deviation."""
        best, least = 0.0, inf
        for k in range(ANGLES):
            turn = k * ANGLE_STEP - near
            turn -= pi / 2 * floor(turn / (pi / 2) + 0.5)
            if self.misfit[k] + 0.5 * (turn / doubt) ** 2 < least:
                best, least = near + turn, self.misfit[k] + 0.5 * (turn / doubt) ** 2
        return best

    def extreme(self, axis: complex) -> complex:
        """The return that lies farthest along a direction."""
        best = self.returns[0]
        for i in range(MOST_RETURNS):
            if _along(self.returns[i], axis) > _along(best, axis):
                best = self.returns[i]
        return best

    def span(self, axis: complex) -> float:
        return _along(self.extreme(axis) - self.extreme(-axis), axis)


class Side:
    """A box along one of its axes."""

    middle: float
    variance: float
    """Of its middle."""
    size: float
    least: float
    most: float
    expected: float
    """The sizes that the scan allows, and the one that the track expects."""


class BoxSensor(LidarSensor):
    _fits: dict[tuple[int, ...], Rectangle]

    def __init__(self, model: GridSensor, settings: Settings, visibility: Visibility, segments: list[Segment]) -> None:
        LidarSensor.__init__(self, model, settings, visibility, segments)
        self._fits = {}

    def exposure(self, half_width: float) -> float:
        return 2 * half_width / self.width

    def typical_for(self, cell: Cell) -> GGIW:
        """A new box has the typical size, and lies as the faces in view suggest."""
        fit = self.fit(cell)
        heading = fit.best_angle(0.0, inf)
        # Until a face is too long to be an end, take the object to reach away from the sensor.
        heading += pi / 2 if _across(heading, angle(cell.mean - self.visibility.origin)) else 0.0
        heading += pi / 2 if self._lies_across(fit, heading) else 0.0
        X = from_axes(direction(heading), (self.length / 4) ** 2, (self.width / 4) ** 2)
        return LidarSensor.typical_for(self, cell).with_extent(X)

    def observe(self, density: GGIW, cell: Cell) -> Observation:
        """Fit a rectangle to a cell, and grow it into unseen space up to the size of its object."""
        major: float
        minor: float
        predicted: float
        fit = self.fit(cell)
        major, minor, predicted = principal_axes(density.extent())
        heading = self._heading(density, fit, predicted)
        axis = direction(heading)
        # Turn the extent to the measured heading, or averaging over headings would round it off.
        density = density.with_extent(from_axes(axis, major, minor))
        if _across(heading, predicted):  # Length and width were mistaken for each other, and so was the centre.
            doubt = block(identity(2, 16 * (sqrt(major) - sqrt(minor)) ** 2), density.P.size(), density.P.size())
            density = density.with_state(density.m, density.P + doubt)

        long, short = self._side(fit, axis, major, self.length), self._side(fit, 1j * axis, minor, self.width)
        centre, X = (
            (long.middle + 1j * short.middle) * axis,
            from_axes(axis, (long.size / 4) ** 2, (short.size / 4) ** 2),
        )
        sight = unit(centre - self.visibility.origin)
        half_width = 2 * deviation(X, 1j * sight)
        share = self.visibility.share(centre, half_width, 2 * deviation(X, sight) + OVERHANG * self.width)
        exposure = max(share * self.exposure(half_width), cell.count / density.rate() / 2)
        completed = Cell(cell.count, self.at_stamp(density, centre), X * cell.count, cell.members)
        blur, rough = from_axes(axis, long.variance, short.variance), CORNERS * self.width
        sighting = self.sighting(completed.mean, cell, blur + identity(2, rough**2), rough)
        seen = Observation(
            density, completed, self.p_d * self.unseen_passage(density, centre), sighting, exposure, blur
        )
        seen.log_factor = self.log_shape(cell, long, short, axis)
        return seen

    def log_shape(self, cell: Cell, long: Side, short: Side, axis: complex) -> float:
        """ln of how well a cell suits the class."""
        return 0.0

    def fit(self, cell: Cell) -> Rectangle:
        if cell.members not in self._fits:
            returns = [each + self.visibility.origin for i in cell.members for each in self.segments[i].places()]
            self._fits[cell.members] = Rectangle(returns, ROUGHNESS * self.width)
        return self._fits[cell.members]

    def _heading(self, density: GGIW, fit: Rectangle, predicted: float) -> float:
        """The direction of the box's length: that of a fitted side, near the course if that is known."""
        velocity, P = density.velocity(), density.P
        aside = deviation(covariance(P.at(2, 2), P.at(2, 3), P.at(3, 3)), 1j * unit(velocity))
        course, doubt = angle(velocity), aside / (norm(velocity) + 1e-9)
        heading = fit.best_angle(course if doubt < HEADING_DOUBT else predicted, HEADING_DOUBT)
        sideways = _across(heading, course) if doubt < ROUGH_COURSE else self._lies_across(fit, heading)
        return heading + pi / 2 if sideways else heading

    def _side(self, fit: Rectangle, axis: complex, variance: float, typical: float) -> Side:
        hidden: float
        shift: float
        side: Side = Side.__new__(Side)
        low, high = fit.extreme(-axis), fit.extreme(axis)
        side.least = _along(high - low, axis)
        side.expected = (1 - PULL_TO_TYPICAL) * 4 * sqrt(variance) + PULL_TO_TYPICAL * typical
        missing = max(side.expected - side.least, 0.0)
        hidden, shift, side.variance = self.hidden_length(low, high, axis, missing)
        side.middle = _along(low + high, axis) / 2 + shift
        side.size = max(side.least + hidden, LEAST_SIZE * side.expected)
        side.most = side.least + hidden if hidden < 0.99 * missing else inf
        return side

    def _lies_across(self, fit: Rectangle, heading: float) -> bool:
        """Whether the face across the heading is the longer one, and too long to be an end."""
        return fit.span(1j * direction(heading)) > max(fit.span(direction(heading)), END_ON * self.width)


def _along(place: complex, axis: complex) -> float:
    return place.real * axis.real + place.imag * axis.imag


def _across(first: float, second: float) -> bool:
    """Whether two axes are nearer to a right angle than to parallel."""
    return cos(2 * (first - second)) < 0
