"""Several classes in one scan. They share its segments, and each explains them by its own outline and size.

A class counts a segment as points by its own width, so its likelihood is a density over another number of points than
its rivals'. Each is therefore taken relative to that of a typical object of its class, and brought to the scan's count.
"""

import math
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from pmbm_tracker.arrays import Floats, Mask
from pmbm_tracker.geometry.plane import unit
from pmbm_tracker.geometry.pose import as_complex
from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.ggiw.matrices import principal_axes
from pmbm_tracker.ggiw.update import Cells
from pmbm_tracker.lidar.measuring.box import BoxSensor
from pmbm_tracker.lidar.measuring.round import RoundSensor
from pmbm_tracker.lidar.measuring.segments import Segments, cut_at_dents, without_slivers
from pmbm_tracker.lidar.measuring.sensor import LidarSensor
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.pmbm.sensor import Cell, Observation
from pmbm_tracker.settings import Settings

DENT_NOISE = 3.0
"""Standard deviations of the noise that a dent must pass, or a long face would be cut at random."""
LONGEST_ARC, ARC_SPREAD = 1.3, 0.12
"""Object lengths: the longest chord of a round object, and the spread of what goes beyond it."""
LEAST_BULGE = 0.07
"""The flattest back still curves by this share of its chord."""
UNEVEN = 0.01
"""Metres by which the curve of a real surface is in doubt, however many beams meet it."""
SIZE_SPREAD = 0.25
"""Of the logarithm of a box's length and width, within its class."""
LEAST_FACE = 0.45
"""A box shows a face of this share of its width, or as much in `LEAST_PARTS` parts or more, such as wheels and feet."""
LEAST_PARTS = 5
UNROUND = 0.5
"""Nats by which a segment must fail to be round to count as a face."""
MISFIT = 0.5
"""The share of a rectangle's misfit that counts. Neighbouring returns do not err independently."""
SKIN, HOLLOW = 0.2, 0.6
"""Metres. So far behind its near faces, a box may show this much surface, as of a far wheel."""
DAYLIGHT = 0.3
"""Metres of its width through which the lidar may see. A gap that it must stretch across is excess twice over."""
HOLLOW_SPREAD = 0.07
"""Metres beyond either that cost a nat. So a box does not take in someone who stands beside it."""
IN_LINE = 0.25
"""Object widths by which returns of one face may lie off its line."""
ELBOW_ROOM, OVERLAP = 0.4, 4.0
"""A round object's centre within so many of its widths of a box costs these nats: it is a foot or a wheel of that."""
MOST_PENALTY = 30.0
"""Nats. What suits no class is still an object."""
_PROBES = (np.arange(16) + 0.5) / 16


@dataclass(kw_only=True)
class MixedSensor(RoundSensor):
    """The scan as the filter takes it: segments at the scale of `object_width`, and a model for each class."""

    @staticmethod
    def cut(segments: Segments, settings: Settings) -> Segments:
        return without_slivers(cut_at_dents(segments, settings, DENT_NOISE * settings.sensor_noise), settings)

    def add_classes(self, classes: tuple[tuple[Settings, GGIW], ...], objects: Objects) -> None:
        self._objects = objects
        shared = {each.name: getattr(self, each.name) for each in fields(self) if each.init}
        self.classes = tuple(
            _OUTLINES[settings.outline](
                **shared | {"settings": settings, "typical": typical, "share": share}, scan=self
            )
            for (settings, typical), share in zip(classes, self.settings.class_shares, strict=True)
        )

    def bonds(self) -> list[list[tuple[int, int]]]:
        """Neighbours that touch or lie in line, as on a face that the beams graze; and those within a box's width."""
        boxes = [each for each in self.classes if isinstance(each, BoxClass)]
        segments = self.segments
        if len(segments.sizes) < 2 or not boxes or self.chords.max() < min(each.least_face for each in boxes):
            return []
        first, last = segments.returns[segments.starts], segments.returns[segments.starts + segments.sizes - 1]
        faces = (self.chords >= min(each.least_face for each in boxes)).nonzero()[0]
        length, width = max((each.settings.object_length, each.settings.object_width) for each in boxes)
        ends = np.array([first, last])
        gaps = np.abs(ends[:, None, faces, None] - ends[None, :, None]).min(axis=(0, 1))
        across = ((ends[:, None] - first[faces, None]) * unit(last - first)[faces, None].conj()).imag
        in_line = (np.abs(across).max(axis=0) < IN_LINE * self.settings.object_width) & (gaps < width)
        sets = in_line | (gaps < self.settings.object_width / 2), in_line | (gaps < width)
        return [list(zip(faces[rows].tolist(), others.tolist(), strict=True)) for rows, others in map(np.nonzero, sets)]

    def clearance(self, centres: Floats) -> Floats:
        """How far each of the complex `centres` lies outside the nearest box that is tracked and in view."""
        objects = self._objects
        widths = [each.settings.object_width for each in self.classes if isinstance(each, BoxClass)]
        (boxes,) = (~objects.hidden & (objects.scale[:, None] == widths).any(axis=1)).nonzero()
        if not len(boxes):
            return np.full(len(centres), np.inf)
        long, short, yaw = principal_axes(objects.shape[boxes])
        local = (centres[:, None] - as_complex(objects.centre[boxes])) * np.exp(-1j * yaw)
        return np.maximum(np.abs(local.real) - np.sqrt(long), np.abs(local.imag) - np.sqrt(short)).min(axis=1)

    @cached_property
    def chords(self) -> Floats:
        return self.segments.chords()

    @cached_property
    def unround(self) -> Floats:
        return self.misfit_of_disc(self.settings.object_length)

    def misfit_of_disc(self, length: float) -> Floats:
        """Nats by which each segment is too flat, or too long, for a round object of this length."""
        excess = np.maximum(self.chords / length - LONGEST_ARC, 0.0) / ARC_SPREAD
        return np.minimum(self._flatness + excess**2 / 2, MOST_PENALTY)

    @cached_property
    def _flatness(self) -> Floats:
        """ln of the factor by which each segment is likelier flat than curved, if it is."""
        segments, chord = self.segments, self.chords
        sizes, first = segments.sizes, segments.returns[segments.starts]
        local = segments.returns - first.repeat(sizes)
        local *= unit(local[segments.starts + sizes - 1] + 1e-9).conj().repeat(sizes)
        bow = 1.5 * (2 * local.real / (chord + 1e-9).repeat(sizes) - 1) ** 2  # Legendre's P₂, once centred.
        bow -= (segments.total(bow) / sizes).repeat(sizes)
        support = segments.total(bow**2) + 1e-9
        bulge, least = np.abs(segments.total(bow * local.imag)) / support, LEAST_BULGE * chord
        variance = self.settings.sensor_noise**2 / support + UNEVEN**2
        return np.maximum(least * (least - 2 * bulge), 0.0) / (2 * variance)


@dataclass(kw_only=True)
class _Class(LidarSensor):
    scan: MixedSensor

    def observe(self, density: GGIW, cells: Cells, members: list[Cell]) -> Observation:
        count = cells.count * (self.scan.settings.object_width / self.settings.object_width)
        own = Cells(count, cells.mean, cells.scatter * (count / cells.count)[:, None, None])
        seen = super().observe(density, own, members)
        measure = (cells.count - 1) * _per_point(self.scan.settings) - (count - 1) * _per_point(self.settings)
        return seen._replace(log_factor=seen.log_factor + measure)


@dataclass(kw_only=True)
class RoundClass(_Class, RoundSensor):
    def observe(self, density: GGIW, cells: Cells, members: list[Cell]) -> Observation:
        """A segment that is flat, or too long, is no disc; and two objects cannot be in one place."""
        seen = super().observe(density, cells, members)
        penalty = self.scan.misfit_of_disc(self.settings.object_length).tolist()
        overlap = OVERLAP * (self.scan.clearance(as_complex(cells.mean)) < ELBOW_ROOM * self.settings.object_width)
        return seen._replace(log_factor=seen.log_factor - overlap - [sum([penalty[i] for i in c]) for c in members])


@dataclass(kw_only=True)
class BoxClass(_Class, BoxSensor):
    @property
    def least_face(self) -> float:
        return LEAST_FACE * self.settings.object_width

    def admits(self, members: list[Cell]) -> Mask:
        chords = self.scan.chords.tolist()
        faces = ((self.scan.chords >= self.least_face) & (self.scan.unround > UNROUND)).tolist()
        parts = (len(cell) >= LEAST_PARTS and sum([chords[i] for i in cell]) >= self.least_face for cell in members)
        return np.array([many or any(faces[i] for i in cell) for cell, many in zip(members, parts, strict=True)], bool)

    def log_shape(self, members: list[Cell], bounds: Floats, heading: Floats) -> Floats:
        """By how far the class's size is from any that the scan allows, and how well the returns lie on its faces."""
        typical = np.array([[self.settings.object_length], [self.settings.object_width]])
        nearest = np.clip(typical, bounds[:, 0], bounds[:, 1] + self.settings.sensor_noise + 1e-3)
        size = np.minimum((np.log(nearest / typical) / SIZE_SPREAD) ** 2 / 2, MOST_PENALTY).sum(axis=0)
        returns, misfit = self.fit(members)
        local = (returns - self.visibility.origin) * np.exp(-1j * heading)[:, None]
        depth = np.minimum(_behind_face(local.real), _behind_face(local.imag))
        chords = self.scan.chords.tolist()
        inner = (depth > SKIN).mean(axis=1) * [sum([chords[i] for i in cell]) for cell in members]
        daylight, growth = self._daylight(returns), (bounds[:, 0] - bounds[:, 2]).max(axis=0)
        excess = np.maximum(inner - HOLLOW, 0.0) + np.maximum(daylight - DAYLIGHT, 2 * np.clip(growth, 0.0, daylight))
        return -size - MISFIT * misfit.min(axis=1) - excess / HOLLOW_SPREAD

    def _daylight(self, returns: Floats) -> Floats:
        """The width of the gaps in each cell through which the beams go on past it."""
        sight = returns - self.visibility.origin
        distance, middle = np.abs(sight), sight.mean(axis=1, keepdims=True)
        aside = np.angle(sight / middle)
        span = np.ptp(aside, axis=1, keepdims=True)
        depth = self.visibility.depth(np.angle(middle) + aside.min(axis=1, keepdims=True) + span * _PROBES)
        return (depth > distance.max(axis=1, keepdims=True) + SKIN).mean(axis=1) * (span * np.abs(middle))[:, 0]


_OUTLINES = {"round": RoundClass, "box": BoxClass}


def _behind_face(coordinate: Floats) -> Floats:
    """How far returns (n, k) lie behind the face across this axis, if the sensor, which is at 0, can see one."""
    faced = coordinate.min(axis=1) * coordinate.max(axis=1) > 0
    return np.where(faced[:, None], np.abs(coordinate) - np.abs(coordinate).min(axis=1, keepdims=True), np.inf)


def _per_point(settings: Settings) -> float:
    """The mean ln ℓ that each point of a typical object brings: ln γ - 1 for the count, and its Gaussian's."""
    return math.log(settings.points_per_object * 16 / (math.tau * settings.object_length * settings.object_width)) - 2
