"""The probability that nobody is in an area, seen or unseen. Places are complex numbers, x + iy."""

import math

import numpy as np

from pmbm_tracker.arrays import Floats, Mask, Places
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.lidar.seeing.grid import IntensityGrid
from pmbm_tracker.people.belief import existence
from pmbm_tracker.pmbm.density import Component
from pmbm_tracker.pmbm.filter import PMBM
from pmbm_tracker.products.site.shapes import Polygon, gaussian_mass

REACH = 6.0
"""Standard deviations beyond which a Gaussian has no mass worth working out."""


def void_probability(
    area: Polygon, pose: Pose, pmbm: PMBM, grid: IntensityGrid, ignored: Mask, belief: float, pose_variance: float
) -> float:
    """That no object has its centre in an area, whose frame has this pose in the filter's.

        exp(-∫ D) × Π over the groups of Σ over their hypotheses of W Π (1 - r P(in the area))

    D is the undetected intensity, and r a Bernoulli's existence times the belief that it is an object. `belief` is the
    same for the Gaussian terms of D, and `pose_variance` is what the sensor's own position adds to each variance.
    `ignored` marks those of the area's `samples` where no track is ever made. They count as never looked at.
    """
    tracked = len(pmbm.bernoullis)
    shares = _shares_within(pose.apply(np.array(area.corners)), pmbm.bernoullis + pmbm.undetected, pose_variance)
    expected = area.area * _intensity_sum(grid, pose.apply(area.samples), ignored) / len(area.samples)
    expected += belief * sum(term.weight * share for term, share in zip(pmbm.undetected, shares[tracked:], strict=True))
    absent = [1 - existence(each) * share for each, share in zip(pmbm.bernoullis, shares[:tracked], strict=True)]
    mixtures = (
        sum(weight * math.prod(absent[row] for row in rows) for rows, weight in group.items()) for group in pmbm.groups
    )
    return min(math.exp(-expected) * math.prod(mixtures), 1.0)


def _shares_within(corners: Places, components: list[Component], variance: float) -> list[float]:
    if not components:
        return []
    means = np.array([each.density.position() for each in components])
    matrices = (each.density.P for each in components)
    covariances: Floats = np.array([(P.at(0, 0) + variance, P.at(0, 1), P.at(1, 1) + variance) for P in matrices])
    middle = corners.mean()
    near = np.abs(means - middle) < np.abs(corners - middle).max() + REACH * np.sqrt(covariances[:, ::2].sum(axis=1))
    shares = np.zeros(len(components))
    if near.any():
        shares[near] = gaussian_mass(corners, means[near], covariances[near])
    return shares.tolist()


def _intensity_sum(grid: IntensityGrid, points: Places, ignored: Mask) -> float:
    """Beyond the grid, nobody has looked."""
    cells = np.rint((points[~ignored] - grid.centre) / grid.resolution)
    cells = cells[np.maximum(np.abs(cells.real), np.abs(cells.imag)) <= grid.half] + grid.half * (1 + 1j)
    total = float(grid.values[cells.imag.astype(int), cells.real.astype(int)].sum())
    return total + grid.unseen * (len(points) - len(cells))
