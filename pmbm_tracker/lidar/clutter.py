"""The clutter intensity κ, measured: it is near 0 indoors and a hundred times more in sun, rain or long grass."""

import math

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.ggiw.update import Cells
from pmbm_tracker.lidar.pose import as_complex
from pmbm_tracker.lidar.sweep import Sweep
from pmbm_tracker.settings import Settings

SPECK = 0.25
"""A segment under this many object widths, less than one leg, is a speck."""
OWN_REACH = 0.7
"""Within this many object lengths of a track, a speck may be a part of it."""
MEMORY = 2.0
"""Seconds over which specks are counted."""


class ClutterMeter:
    def __init__(self) -> None:
        self.density = 0.0
        """Specks in a scan per m² in view."""

    def add(self, points: Cells, tracked: Floats, sweep: Sweep, dt: float, settings: Settings) -> None:
        """Count one scan's specks. `tracked` are the centres of the confirmed tracks, x + iy."""
        specks = as_complex(points.mean)[points.count < SPECK * settings.points_per_object]
        density = 0.0
        if len(specks):
            stray = (np.abs(specks[:, None] - tracked) > OWN_REACH * settings.object_length).all(axis=1).sum()
            density = stray / (sweep.step / 2 * (sweep.depth @ sweep.depth) + settings.object_length**2)
        self.density += -math.expm1(-dt / MEMORY) * (density - self.density)
