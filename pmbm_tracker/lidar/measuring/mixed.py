"""Several classes in one scan. They share its segments, and each explains them by its own outline and size.

A class counts a segment as points by its own width, so its likelihood is a density over another number of points than
its rivals'. Each is therefore taken relative to that of a typical object of its class, and brought to the scan's count.
"""

import math
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from pmbm_tracker.arrays import Floats, Mask
from pmbm_tracker.geometry.pose import as_complex
from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.ggiw.matrices import principal_axes
from pmbm_tracker.ggiw.update import Cells
from pmbm_tracker.lidar.measuring import faces
from pmbm_tracker.lidar.measuring.box import BoxSensor
from pmbm_tracker.lidar.measuring.round import RoundSensor
from pmbm_tracker.lidar.measuring.segments import Segments, cut_at_dents, without_slivers
from pmbm_tracker.lidar.measuring.sensor import LidarSensor
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.pmbm.sensor import Cell, Observation
from pmbm_tracker.settings import Settings

DENT_NOISE = 3.0
"""Standard deviations of the noise that a dent must pass, or a long face would be cut at random."""
SIZE_SPREAD = 0.25
"""Of the logarithm of a box's length and width, within its class."""
LEAST_FACE = 0.45
"""A box shows a face of this share of its width, or as much in `LEAST_PARTS` parts or more, such as wheels and feet."""
LEAST_PARTS = 5
UNROUND = 0.5
"""Nats by which a segment must fail to be round to count as a face."""
MISFIT = 0.5
"""The share of a rectangle's misfit that counts. Neighbouring returns do not err independently."""
HOLLOW = 0.6
"""Metres of surface that a box may show behind its near faces, as of a far wheel."""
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


@dataclass(kw_only=True)
class MixedSensor(RoundSensor):
    """The scan as the filter takes it: segments at the scale of `object_width`, and a model for each class."""

    @staticmethod
    def cut(segments: Segments, settings: Settings) -> Segments:
        return without_slivers(cut_at_dents(segments, settings, DENT_NOISE * settings.sensor_noise), settings)

    def add_classes(self, classes: tuple[tuple[Settings, GGIW], ...], objects: Objects) -> None:
        self._objects = objects
        shared = {each.name: getattr(self, each.name) for each in fields(self) if each.init}
        for (settings, typical), share in zip(classes, self.settings.class_shares, strict=True):
            own = {"settings": settings, "typical": typical, "share": share}
            self.classes += (_OUTLINES[settings.outline](**shared | own, scan=self),)
        self.boxes = [each for each in self.classes if isinstance(each, BoxClass)]

    def bonds(self) -> list[list[tuple[int, int]]]:
        """A face with what touches it or lies in line, as where the beams graze; and with all within a box's width."""
        (some,) = (self.chords >= min([each.least_face for each in self.boxes], default=np.inf)).nonzero()
        if not len(some):
            return []
        gaps, off_line = faces.neighbours(self.segments, some)
        near = gaps < max(each.settings.object_width for each in self.boxes)
        close = (gaps < self.settings.object_width / 2) | near & (off_line < IN_LINE * self.settings.object_width)
        pairs = np.nonzero(close), np.nonzero(close | near)
        return [list(zip(some[rows].tolist(), others.tolist(), strict=True)) for rows, others in pairs]

    def clearance(self, centres: Floats) -> Floats:
        """How far each of the complex `centres` lies outside the nearest box that is tracked and in view."""
        objects = self._objects
        widths = [each.settings.object_width for each in self.boxes]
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
    def flatness(self) -> Floats:
        return faces.flatness(self.segments, self.settings.sensor_noise)

    def unround(self, object_length: float) -> Floats:
        """Nats by which each segment is too flat, or too long, for a round object of this length."""
        return np.minimum(self.flatness + faces.overlength(self.chords, object_length), MOST_PENALTY)


@dataclass(kw_only=True)
class _Class(LidarSensor):
    """Gives an outline its cells in points of its own, and brings its likelihood back to the scan's."""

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
        penalty = self.scan.unround(self.settings.object_length).tolist()
        overlap = OVERLAP * (self.scan.clearance(as_complex(cells.mean)) < ELBOW_ROOM * self.settings.object_width)
        return seen._replace(log_factor=seen.log_factor - overlap - [sum([penalty[i] for i in c]) for c in members])


@dataclass(kw_only=True)
class BoxClass(_Class, BoxSensor):
    @property
    def least_face(self) -> float:
        return LEAST_FACE * self.settings.object_width

    def admits(self, members: list[Cell]) -> Mask:
        scan, chords = self.scan, self.scan.chords.tolist()
        if len(scan.boxes) == len(scan.classes):
            return np.ones(len(members), bool)
        flat = ((scan.chords >= self.least_face) & (scan.unround(scan.settings.object_length) > UNROUND)).tolist()
        parts = (len(cell) >= LEAST_PARTS and sum([chords[i] for i in cell]) >= self.least_face for cell in members)
        return np.array([many or any(flat[i] for i in cell) for cell, many in zip(members, parts, strict=True)], bool)

    def log_shape(self, members: list[Cell], bounds: Floats, heading: Floats) -> Floats:
        """By how far the class's size is from any that the scan allows, and how well the returns lie on its faces."""
        typical = np.array([[self.settings.object_length], [self.settings.object_width]])
        nearest = np.clip(typical, bounds[:, 0], bounds[:, 1] + self.settings.sensor_noise + 1e-3)
        size = np.minimum((np.log(nearest / typical) / SIZE_SPREAD) ** 2 / 2, MOST_PENALTY).sum(axis=0)
        returns, misfit = self.fit(members)
        sight, chords = returns - self.visibility.origin, self.scan.chords.tolist()
        inner = faces.inner_share(sight, heading) * [sum([chords[i] for i in cell]) for cell in members]
        daylight, growth = faces.daylight(sight, self.visibility), (bounds[:, 0] - bounds[:, 2]).max(axis=0)
        excess = np.maximum(inner - HOLLOW, 0.0) + np.maximum(daylight - DAYLIGHT, 2 * np.clip(growth, 0.0, daylight))
        return -size - MISFIT * misfit.min(axis=1) - excess / HOLLOW_SPREAD


_OUTLINES = {"round": RoundClass, "box": BoxClass}


def _per_point(settings: Settings) -> float:
    """The mean ln ℓ that each point of a typical object brings: ln γ - 1 for the count, and its Gaussian's."""
    return math.log(settings.points_per_object * 16 / (math.tau * settings.object_length * settings.object_width)) - 2
