"""What the front end knows of the confirmed tracks."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial import cKDTree

from pmbm_tracker.arrays import Floats, Ints, Mask
from pmbm_tracker.geometry.pose import as_complex, as_xy

MARGIN = 0.375
"""Object widths round a track's outline in which its returns may fall: a foot, a bag, the corner of a car."""
FEW_PAIRS = 400_000
"""Up to this many pairs of points, trying them all is quicker than building a tree."""


@dataclass(frozen=True, eq=False)
class Objects:
    """The confirmed tracks, in the tracking frame."""

    ids: Ints = field(default_factory=lambda: np.zeros(0, int))
    centre: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    velocity: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    shape: Floats = field(default_factory=lambda: np.zeros((0, 2, 2)))
    """(k, 2, 2) the whole object's outline is (p - centre)' inv(shape) (p - centre) = 1."""
    covariance: Floats = field(default_factory=lambda: np.zeros((0, 2, 2)))
    """(k, 2, 2) of the centre."""
    hidden: Mask = field(default_factory=lambda: np.zeros(0, bool))
    scale: Floats = field(default_factory=lambda: np.zeros(0))
    """(k,) the `object_width` of each one's class."""

    def after(self, seconds: float) -> "Objects":
        return replace(self, centre=self.centre + seconds * self.velocity) if len(self.ids) else self

    def owners(self, points: Floats) -> Ints:
        """For each complex point, the nearest object whose outline and margin hold it, small classes first; or -1."""
        owner = np.full(len(points), -1)
        for scale in sorted(set(self.scale.tolist()), reverse=True) if len(points) else ():
            (rows,) = (self.scale == scale).nonzero()
            closest = rows[nearest(points, as_complex(self.centre[rows]))]
            owner = np.where(self._outside(points, closest) < MARGIN * scale, closest, owner)
        return owner

    def _outside(self, points: Floats, owner: Ints) -> Floats:
        """How far each point lies outside its owner's outline."""
        xx, xy, _, yy = self.shape.reshape(-1, 4).T
        # In the direction u, the outline's radius r has 1 / r^2 = mean + Re(skew u^2).
        twice_determinant = 2 * (xx * yy - xy * xy) + 1e-18
        mean, skew = (xx + yy + 1e-9) / twice_determinant, (yy - xx + 2j * xy) / twice_determinant
        offset = points - as_complex(self.centre)[owner] + 1e-9
        distance = np.abs(offset)
        return distance - np.abs(mean[owner] + (skew[owner] * offset * offset).real / distance**2) ** -0.5


NO_OBJECTS = Objects()


def nearest(points: Floats, targets: Floats) -> Ints:
    """The index of the target nearest to each point; both are complex."""
    if len(points) * len(targets) <= FEW_PAIRS:
        p, t = np.ones((len(points), 3)), targets - targets[0]
        p[:, :2] = as_xy(points - targets[0])  # Of |p - t|^2 = |p|^2 - 2 p.t + |t|^2, the first term decides nothing.
        return (p @ np.array([t.real, t.imag, -0.5 * (t * t.conj()).real])).argmax(axis=1)
    return cKDTree(as_xy(targets)).query(as_xy(points))[1]


def pairs_within(points: Floats, targets: Floats, reach: float) -> tuple[Ints, ...]:
    """The indices of the points, and of the targets, that are closer than `reach`; both are complex."""
    if len(points) * len(targets) <= FEW_PAIRS // 40:
        return (np.abs(points[:, None] - targets) < reach).nonzero()
    pairs = cKDTree(as_xy(points)).sparse_distance_matrix(cKDTree(as_xy(targets)), reach, output_type="ndarray")
    return pairs["i"], pairs["j"]
