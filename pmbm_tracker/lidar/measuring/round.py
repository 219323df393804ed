"""The round outline: objects made of discs, such as two legs or one torso."""

import math
from dataclasses import dataclass

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.geometry.plane import along, deviations, unit
from pmbm_tracker.geometry.pose import as_complex, as_xy
from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.ggiw.matrices import IDENTITY
from pmbm_tracker.ggiw.update import Cells
from pmbm_tracker.lidar.measuring.anatomy import Anatomy
from pmbm_tracker.lidar.measuring.segments import Segments, cut_at_dents, weigh, without_slivers
from pmbm_tracker.lidar.measuring.sensor import LidarSensor
from pmbm_tracker.pmbm.sensor import Cell, Observation
from pmbm_tracker.settings import Settings

ARC_DEPTH = math.pi / 4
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
"""The beams on a body are evenly spaced and not random draws, which spares its centre this share of X / |W|."""
SHARP_LEGS, SHARP_BODY = 0.005, 0.04
"""The share of X / |W| by which a centre errs from scan to scan: between two legs, which swing evenly; of a body."""
LEGS_DOUBT, BACK_DOUBT = 0.01, 0.07
"""Object widths by which a centre is off, scan after scan: between two legs, and where a body's back is unseen."""
_SIDES = np.array([[-0.5], [0.5]])


@dataclass(kw_only=True)
class RoundSensor(LidarSensor):
    @staticmethod
    def cut(segments: Segments, settings: Settings) -> Segments:
        return without_slivers(cut_at_dents(segments, settings, settings.sensor_noise), settings)

    def __post_init__(self) -> None:
        """Replace each arc by the disc behind it."""
        if not len(self.segments.sizes):
            self.points = Cells.of_points(np.empty((0, 2)))
            return
        segments = self.segments
        arcs, width, direction = weigh(segments, self.visibility.origin, self.settings)
        distance, first = np.abs(segments.returns), segments.starts
        bulge = (distance[first] + distance[first + segments.sizes - 1]) / 2 - distance[first + segments.sizes // 2]
        # A wide arc is as deep as it is wide only if it curves.
        radius = np.minimum(width / 2, np.maximum(LEAST_RADIUS * self.settings.object_width, bulge / ARC_BULGE))
        centre = arcs.mean + as_xy(ARC_DEPTH * radius * direction)
        scatter = DISC_TO_ARC * arcs.scatter + along(direction, arcs.count * radius**2 / 4)
        self.points = Cells(arcs.count, centre, scatter)
        widths = width / self.settings.object_width
        self._anatomy = Anatomy(as_complex(centre), widths, self.tracked, self.settings.object_length)

    def observe(self, density: GGIW, cells: Cells, members: list[Cell]) -> Observation:
        """Widen each cell into the shadows beside it, up to the width of its object, and give it its depth."""
        settings, X, centre = self.settings, density.extent, as_complex(cells.mean)
        sight = centre - self.visibility.origin
        direction = unit(sight)
        across = 1j * direction
        seen = 4 * deviations(cells.scatter, direction)[1] / np.sqrt(cells.count) + 1e-6
        missing = np.maximum(4 * deviations(X, direction)[1] - seen, 0.0)
        front = centre - np.minimum(OCCLUDER_LEAD * settings.object_width, np.abs(sight) / 2) * direction
        hidden, shift, variance = self.hidden_length(front + _SIDES * (across * seen), across, missing)
        whole = seen + hidden
        scatter = cells.scatter + along(across, cells.count * (whole**2 - seen**2) / 16)
        centre = centre + shift * across + self._extra_depth(density, members, whole) * direction

        body = self._anatomy.is_body(members) & (seen > BODY * (seen + missing))
        blur = along(across, variance) + (DEPTH_DOUBT * hidden[:, None, None]) ** 2 * IDENTITY
        paired, middle = self._anatomy.between_legs(members)
        spread = X / cells.count[:, None, None]
        error = blur + np.where(paired, SHARP_LEGS, np.where(body, SHARP_BODY, 1.0))[:, None, None] * spread
        blur -= (ORDERLY * body)[:, None, None] * spread
        newcomer = density.P[:, 0, 0] + density.P[:, 1, 1] > settings.object_length**2
        p_d = self.p_d * self._anatomy.odds(members, newcomer, self.rate) * self.unseen_passage(density, centre)
        completed = Cells(cells.count, self.at_stamp(density, centre), scatter)
        bias = np.where(paired, LEGS_DOUBT, BACK_DOUBT) * settings.object_width
        sighted = completed.mean + as_xy(paired * (middle - as_complex(cells.mean)))
        sighting = self.sighting(sighted, members, error, bias)
        return Observation(density, completed, p_d, seen / whole, blur, sighting=sighting)

    def objects_in(self, cell: Cell, count: float, rate: float | None) -> float:
        return max(super().objects_in(cell, count, rate), self._anatomy.pairs_of_legs(cell))

    def _extra_depth(self, density: GGIW, members: list[Cell], width: Floats) -> Floats:
        """An object keeps its area as it turns, so one piece that looks narrower than usual is deeper than its disc."""
        usual = density.rate * (self.settings.object_width / self.settings.points_per_object)
        depth = np.minimum(usual**2 / width, self.settings.object_length)
        return RIGIDITY * ARC_DEPTH / 2 * np.maximum(depth - width, 0.0) * [len(cell) == 1 for cell in members]
