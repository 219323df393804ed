"""The clutter intensity κ, measured: it is near 0 indoors, and a hundred times more in sun, rain or long grass."""

import math
from collections import deque

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.geometry.pose import as_complex
from pmbm_tracker.ggiw.update import Cells
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.lidar.sweep import Sweep
from pmbm_tracker.settings import Settings

SPECK = 0.1
"""Metres across a typical speck, which is a little less than a leg. The largest are twice that."""
SPECK_SHARE = 0.25
"""Among small objects, a speck is no more than this share of their width."""
OWN_REACH = 1.0
"""Within this many object lengths of a track, a speck may be a part of it."""
WALKED = 3.0
"""Object lengths after which a track is no flicker."""
MEMORY = 2.0
"""Seconds over which specks are counted."""
HAUNT_AGE = (2.0, 60.0)
"""Seconds. A place is haunted if it gave specks this long ago: a dark surface that answers only now and then."""
HAUNT_RADIUS = 0.3
"""Object lengths."""
HAUNTED = 50.0
"""κ in such a place, per m²: several times the density of a person's own points."""
MOST_SPECKS = 100
"""Specks remembered. Where they are everywhere, none lasts long enough to haunt its place."""


class ClutterMeter:
    """Counts the specks that belong to no track, and remembers where they were."""

    def __init__(self) -> None:
        self._density = self._time = 0.0
        self._past: deque[tuple[complex, float]] = deque(maxlen=MOST_SPECKS)

    def measure(self, points: Cells, objects: Objects, sweep: Sweep, dt: float, settings: Settings) -> Floats:
        """κ at each segment. Specks explain only what is about as slim as themselves."""
        self._time += dt
        self._density *= math.exp(-dt / MEMORY)
        size, speck = settings.object_length, min(SPECK / settings.object_width, SPECK_SHARE)
        width = points.count / (settings.points_per_object * speck)  # In specks.
        density = np.full(len(points), self._density)
        (slim,) = (width < 2).nonzero()
        if len(slim):
            places = as_complex(points.mean)[slim]
            near = np.abs(places[:, None] - as_complex(objects.centre)) < OWN_REACH * size
            if len(loose := (~(near @ (objects.travelled > WALKED * size))).nonzero()[0]):
                density[slim[loose]] += HAUNTED * self._haunted(places[loose], HAUNT_RADIUS * size)
                strays = np.count_nonzero(~near.any(axis=1) & (width[slim] < 1))
                area = sweep.step / 2 * (sweep.depth @ sweep.depth) + size**2
                self._density -= math.expm1(-dt / MEMORY) * strays / area
        return settings.clutter_density + density * np.exp(-(width**2))

    def _haunted(self, places: Floats, radius: float) -> Floats:
        """Which of these places gave specks before. From now on they all have."""
        old = np.array(
            [place for place, time in self._past if HAUNT_AGE[0] < self._time - time < HAUNT_AGE[1]], complex
        )
        self._past.extend((place, self._time) for place in places.tolist())
        return (np.abs(places[:, None] - old) < radius).any(axis=1)
