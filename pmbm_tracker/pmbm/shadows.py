"""Shadows cast by the estimated objects, for points that come with no scan (section VII-B)."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr

from pmbm_tracker.ggiw.matrices import Array, quadratic
from pmbm_tracker.pmbm.density import Components
from pmbm_tracker.pmbm.sensor import Sensor

DEEP_SHADOW = 0.01
"""p_D straight behind an object, as a share of that in the open. An estimate is never certain enough for 0."""


@dataclass
class ShadowedSensor(Sensor):
    """A sensor at `origin` that cannot see through `objects`."""

    origin: Array = field(default_factory=lambda: np.zeros(2))
    objects: Components | None = None

    def p_d_at(self, xy: Array) -> Array:
        """p_D = p_min + (p₀ - p_min) ∏ (1 - r [Φ((δ + h) / e) - Φ((δ - h) / e)]), over the nearer objects.

        δ is the difference in bearing, h the object's angular half-width and e the uncertainty of its bearing.
        """
        if not self.objects:
            return super().p_d_at(xy)
        density = self.objects.density
        target, centre = ((each - self.origin) @ np.array([1, 1j]) for each in (xy, density.position))
        distance, bearing = np.abs(centre) + 1e-9, np.angle(centre)
        along, across = np.c_[np.cos(bearing), np.sin(bearing)], np.c_[-np.sin(bearing), np.cos(bearing)]
        h = 2 * np.sqrt(quadratic(density.extent, across)) / distance
        e = np.sqrt(quadratic(density.position_covariance, across)) / distance
        far_side = distance + 2 * np.sqrt(quadratic(density.extent, along))  # Nothing hides itself.
        delta = np.angle(target[:, None] * centre.conj())
        cover = (np.abs(target)[:, None] > far_side) * (ndtr((delta + h) / e) - ndtr((delta - h) / e))
        return self.p_d * (DEEP_SHADOW + (1 - DEEP_SHADOW) * (1 - self.objects.weight * cover).prod(axis=1))
