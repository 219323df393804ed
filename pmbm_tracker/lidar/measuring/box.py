"""The box outline: vehicles, of which a lidar sees one or two faces."""

from dataclasses import dataclass, field

import numpy as np

from pmbm_tracker.arrays import Floats, Mask
from pmbm_tracker.geometry.plane import deviations, unit
from pmbm_tracker.geometry.pose import as_complex
from pmbm_tracker.ggiw.density import DOF_OFFSET, GGIW
from pmbm_tracker.ggiw.matrices import IDENTITY, from_axes, principal_axes
from pmbm_tracker.ggiw.update import Cells
from pmbm_tracker.lidar.measuring.segments import Segments, cut_to_length, weigh
from pmbm_tracker.lidar.measuring.sensor import OVERHANG, LidarSensor
from pmbm_tracker.pmbm.sensor import Cell, Observation
from pmbm_tracker.settings import Settings

ANGLES = np.radians(np.arange(0, 90, 2.0))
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
_EVENLY, _TURNS = np.linspace(0, 1, MOST_RETURNS), np.exp(-1j * ANGLES).astype(np.complex64)


@dataclass(kw_only=True)
class BoxSensor(LidarSensor):
    _fits: dict[Cell, tuple[Floats, Floats]] = field(default_factory=dict)

    @staticmethod
    def cut(segments: Segments, settings: Settings) -> Segments:
        return cut_to_length(segments, settings.object_width)

    def __post_init__(self) -> None:
        if not len(self.segments.sizes):
            self.points = Cells.of_points(np.empty((0, 2)))
            return
        self.points = weigh(self.segments, self.visibility.origin, self.settings)[0]
        self._returns = np.split(self.segments.returns + self.visibility.origin, self.segments.starts[1:])

    def exposure(self, half_width: Floats) -> Floats:
        return 2 * half_width / self.settings.object_width

    def typical_for(self, cells: Cells, members: list[Cell]) -> GGIW:
        """A new box has the typical size, and lies as the faces in view suggest."""
        returns, misfit = self.fit(members)
        angle = ANGLES[misfit.argmin(axis=1)]
        # Until a face is too long to be an end, take the object to reach away from the sensor.
        angle = angle + np.pi / 2 * _across(angle, np.angle(as_complex(cells.mean) - self.visibility.origin))
        angle = angle + np.pi / 2 * self._lies_across(returns, angle)
        density = super().typical_for(cells, members)
        size = np.array([[self.settings.object_length, self.settings.object_width]])
        density.V = (density.v - DOF_OFFSET)[:, None, None] * from_axes((size / 4) ** 2, angle)
        return density

    def observe(self, density: GGIW, cells: Cells, members: list[Cell]) -> Observation:
        """Fit a rectangle to each cell, and grow it into unseen space up to the size of its object."""
        returns, misfit = self.fit(members)
        major, minor, predicted = principal_axes(density.extent)
        course, doubt = _course(density)
        heading = np.where(doubt < HEADING_DOUBT, course, predicted)
        turn = (ANGLES - heading[:, None] + np.pi / 4) % (np.pi / 2) - np.pi / 4
        pairs = np.arange(len(cells))
        heading = heading + turn[pairs, (misfit + 0.5 * (turn / HEADING_DOUBT) ** 2).argmin(axis=1)]
        sideways = np.where(doubt < ROUGH_COURSE, _across(heading, course), self._lies_across(returns, heading))
        heading = heading + np.pi / 2 * sideways
        density = _realigned(density, major, minor, heading, _across(heading, predicted))

        centre, sizes, variances, bounds = np.zeros(len(cells), complex), [], [], []
        sides = ((1, major, self.settings.object_length), (1j, minor, self.settings.object_width))
        for quarter, variance, typical in sides:
            axis = quarter * np.exp(1j * heading)
            coordinate = (returns * axis.conj()[:, None]).real
            extremes = np.array([coordinate.argmin(axis=1), coordinate.argmax(axis=1)])
            low, high = coordinate[pairs, extremes]
            expected = (1 - PULL_TO_TYPICAL) * 4 * np.sqrt(variance) + PULL_TO_TYPICAL * typical
            missing = np.maximum(expected - (high - low), 0.0)
            hidden, shift, spread = self.hidden_length(returns[pairs, extremes], axis, missing)
            centre += ((low + high) / 2 + shift) * axis
            sizes.append(np.maximum(high - low + hidden, LEAST_SIZE * expected))
            variances.append(spread)
            bounds.append((high - low, np.where(hidden < 0.99 * missing, high - low + hidden, np.inf), expected))

        X = from_axes((np.array(sizes).T / 4) ** 2, heading)
        direction = unit(centre - self.visibility.origin)
        half_depth, half_width = 2 * deviations(X, direction)
        share = self.visibility.share(centre, half_width, half_depth + OVERHANG * self.settings.object_width)
        exposure = np.maximum(share * self.exposure(half_width), cells.count / density.rate / 2)
        completed = Cells(cells.count, self.at_stamp(density, centre), cells.count[:, None, None] * X)
        blur, rough = from_axes(np.array(variances).T, heading), CORNERS * self.settings.object_width
        return Observation(
            density,
            completed,
            self.p_d * self.unseen_passage(density, centre),
            exposure,
            blur,
            self.log_shape(members, np.array(bounds), heading),
            self.sighting(completed.mean, members, blur + rough**2 * IDENTITY, rough),
        )

    def log_shape(self, members: list[Cell], bounds: Floats, heading: Floats) -> Floats | float:
        """ln of how well each cell suits the class. `bounds` (2, 3, n): its sides' least, most and expected size."""
        return 0.0

    def _lies_across(self, returns: Floats, heading: Floats) -> Mask:
        """Whether the face across the heading is the longer one, and too long to be an end."""
        local = returns * np.exp(-1j * heading)[:, None]
        return np.ptp(local.imag, axis=1) > np.maximum(np.ptp(local.real, axis=1), END_ON * self.settings.object_width)

    def fit(self, members: list[Cell]) -> tuple[Floats, Floats]:
        """For n cells, returns (n, MOST_RETURNS) and the misfit in nats of a rectangle at each of `ANGLES`."""
        if new := list(set(members) - self._fits.keys()):
            every = [np.concatenate([self._returns[i] for i in cell]) for cell in new]
            chosen = np.array([returns[(_EVENLY * (len(returns) - 1)).round().astype(int)] for returns in every])
            offsets = (chosen - chosen[:, :1]).astype(np.complex64).T / (ROUGHNESS * self.settings.object_width)
            turned = np.ascontiguousarray(offsets[:, :, None] * _TURNS)
            both = turned.view(np.float32)  # (returns, cells, x and y at each angle)
            gaps = np.minimum(both - both.min(axis=0), both.max(axis=0) - both)
            misfit = np.log1p(0.5 * np.minimum(gaps[..., ::2], gaps[..., 1::2]) ** 2).mean(axis=0)
            misfit *= np.minimum([[len(returns)] for returns in every], MOST_RETURNS)
            self._fits.update(zip(new, zip(chosen, misfit, strict=True), strict=True))
        fits = [self._fits[cell] for cell in members]
        return np.array([fit[0] for fit in fits]), np.array([fit[1] for fit in fits])


def _course(density: GGIW) -> tuple[Floats, Floats]:
    """The direction of travel, and its standard deviation."""
    velocity = as_complex(density.m[:, 2:4])
    across = deviations(density.P[:, 2:4, 2:4], unit(velocity))[1]
    return np.angle(velocity), across / (np.abs(velocity) + 1e-9)


def _across(first: Floats, second: Floats) -> Mask:
    """Whether two axes are nearer to a right angle than to parallel."""
    return np.cos(2 * (first - second)) < 0


def _realigned(density: GGIW, major: Floats, minor: Floats, heading: Floats, swapped: Mask) -> GGIW:
    """Turn the extents to the measured heading, or averaging over headings would round them off.

    Where length and width were mistaken for each other, so was the centre.
    """
    V = (density.v - DOF_OFFSET)[:, None, None] * from_axes(np.array([major, minor]).T, heading)
    P = density.P.copy()
    P[:, :2, :2] += (swapped * 16 * (np.sqrt(major) - np.sqrt(minor)) ** 2)[:, None, None] * IDENTITY
    return GGIW(density.alpha, density.beta, density.m, P, density.v, V)
