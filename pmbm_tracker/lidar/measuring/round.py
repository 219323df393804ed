# Compiled
"""The round outline: objects made of discs, such as two legs or one torso."""

from math import pi, sqrt

from pmbm_tracker.geometry.plane import norm, unit
from pmbm_tracker.ggiw.density import GGIW, Cell
from pmbm_tracker.ggiw.matrices import deviation, from_axes, identity
from pmbm_tracker.lidar.measuring.anatomy import Anatomy
from pmbm_tracker.lidar.measuring.lidar_sensor import LidarSensor
from pmbm_tracker.lidar.measuring.segments import Segment
from pmbm_tracker.lidar.seeing.grid_sensor import GridSensor
from pmbm_tracker.lidar.seeing.visibility import Visibility
from pmbm_tracker.pmbm.sensor import Observation
from pmbm_tracker.settings import Settings

ARC_DEPTH = pi / 4
"""The returns from a disc lie, on average, this many radii in front of its centre."""
ARC_BULGE = 0.6
"""The middle return from a disc lies about this many radii in front of the outermost ones."""
DISC_TO_ARC = 0.75
"""Across the line of sight a disc has variance r²/4, and its returns have r²/3."""
OCCLUDER_LEAD = 0.7
"""A return must be this many object widths nearer than a cell's centre to be hiding part of it."""
DEPTH_DOUBT = 0.3
"""The hidden part of an object moves its centre, in any direction, by about this share of its width."""
LEAST_RADIUS = 0.35
"""Object widths from the front of a wide, flat arc to its centre, as for a chest."""
RIGIDITY = 0.75
"""The share of a loss of width that is put down to turning, and not to limbs that close up."""
BODY = 0.35
"""A lone piece with this share of its object's width is its body. One of two legs is less, and swings about."""
ORDERLY = 0.85
"""The beams on a body or on two legs are not random draws, which spares the centre this share of X / |W|."""
SHARP_LEGS, SHARP_BODY = 0.005, 0.04
"""The share of X / |W| by which a centre errs from scan to scan: between two legs, which swing evenly; of a body."""
LEGS_DOUBT, BACK_DOUBT = 0.01, 0.07
"""Object widths by which a centre is off, scan after scan: between two legs, and where a body's back is unseen."""


class RoundSensor(LidarSensor):
    _anatomy: Anatomy
    _points_per_object: float

    def __init__(
        self,
        model: GridSensor,
        settings: Settings,
        visibility: Visibility,
        segments: list[Segment],
        tracked: list[complex],
        rate: float,
    ) -> None:
        """`tracked` are the centres of the confirmed tracks in view, and `rate` the updates a second by all lidars."""
        LidarSensor.__init__(self, model, settings, visibility, segments)
        self.points = [self._disc(segments[i], self.points[i]) for i in range(len(segments))]
        widths = [segment.width / self.width for segment in segments]
        self._anatomy = Anatomy([point.mean for point in self.points], widths, tracked, self.length, rate)
        self._points_per_object = settings.points_per_object

    def _disc(self, segment: Segment, arc: Cell) -> Cell:
        """The disc behind an arc. A wide arc is as deep as it is wide only if it curves."""
        bulge, direction = (norm(segment.first) + norm(segment.last)) / 2 - norm(segment.middle), segment.direction()
        radius = min(segment.width / 2, max(LEAST_RADIUS * self.width, bulge / ARC_BULGE))
        scatter = arc.scatter * DISC_TO_ARC + from_axes(direction, arc.count * radius**2 / 4, 0.0)
        return Cell(arc.count, arc.mean + ARC_DEPTH * radius * direction, scatter, arc.members)

    def observe(self, density: GGIW, cell: Cell) -> Observation:
        """Widen a cell into the shadows beside it, up to the width of its object, and give it its depth."""
        hidden: float
        shift: float
        variance: float
        X, sight, anatomy = density.extent(), cell.mean - self.visibility.origin, self._anatomy
        along, across = unit(sight), 1j * unit(sight)
        seen = 4 * deviation(cell.scatter, across) / sqrt(cell.count) + 1e-6
        legs = anatomy.is_two_legs(cell.members)
        missing = 0.0 if legs and self.at_rest else max(4 * deviation(X, across) - seen, 0.0)
        front, half = cell.mean - min(OCCLUDER_LEAD * self.width, norm(sight) / 2) * along, 0.5 * seen * across
        hidden, shift, variance = self.hidden_length(front - half, front + half, across, missing)
        whole = seen + hidden
        scatter = cell.scatter + from_axes(across, cell.count * (whole**2 - seen**2) / 16, 0.0)
        centre = cell.mean + shift * across + self._extra_depth(density, cell, whole) * along
        completed = Cell(cell.count, self.at_stamp(density, centre), scatter, cell.members)

        body = anatomy.is_body(cell.members) and seen > BODY * (seen + missing)
        blur = from_axes(across, variance, 0.0) + identity(2, (DEPTH_DOUBT * hidden) ** 2)
        error = blur + X * ((SHARP_LEGS if legs else SHARP_BODY if body else 1.0) / cell.count)
        sighted = completed.mean + anatomy.between(cell.members) - cell.mean if legs else completed.mean
        sighting = self.sighting(sighted, cell, error, (LEGS_DOUBT if legs else BACK_DOUBT) * self.width)
        newcomer = density.position_variance() > self.length**2
        p_d = self.p_d * anatomy.odds(cell.members, newcomer) * self.unseen_passage(density, centre)
        if body or (legs and self.at_rest):  # While driving, the second leg is too often a chair's.
            completed.mean, blur = sighted, blur - X * (ORDERLY / cell.count)
        return Observation(density, completed, p_d, sighting, seen / whole, blur)

    def objects_in(self, members: tuple[int, ...], count: float, rate: float) -> float:
        return max(LidarSensor.objects_in(self, members, count, rate), self._anatomy.pairs_of_legs(members))

    def _extra_depth(self, density: GGIW, cell: Cell, width: float) -> float:
        """An object keeps its area as it turns, so one piece that looks narrower than usual is deeper than its disc."""
        usual = density.rate() * (self.width / self._points_per_object)
        depth = min(self.length, usual**2 / width)
        return RIGIDITY * ARC_DEPTH / 2 * max(depth - width, 0.0) if len(cell.members) == 1 else 0.0
