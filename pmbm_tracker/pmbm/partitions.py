"""Section V-B: the partitions of a problem's points that are worth scoring."""

import math
from collections.abc import Hashable, Iterable, Iterator
from itertools import combinations, islice

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial import Delaunay
from scipy.spatial.distance import pdist

from pmbm_tracker.ggiw.matrices import IDENTITY, Array, det, inv
from pmbm_tracker.ggiw.update import Cells
from pmbm_tracker.pmbm.density import Components, Group, Hypothesis, indices
from pmbm_tracker.pmbm.gating import TINY, Gates, connect
from pmbm_tracker.pmbm.model import Approximations
from pmbm_tracker.pmbm.sensor import Cell, Sensor

Partition = frozenset[Cell]

GUIDING_HYPOTHESES = 4
"""Only the heaviest global hypotheses propose partitions; all of them are scored on every partition."""
DOUBT = 4.0
"""A point is in doubt when its second-best source is within this many nats of its best."""
MOST_DOUBTS = 4
CROWDED = 1.5
"""A cell with this many times the points expected of one object may be several."""
MOST_PARTS = 8
EM_ITERATIONS = 5
FEW_POINTS, MANY_POINTS = 24, 700
"""Up to the first, trying every pair is quicker than a spanning tree. Past the second, so is a triangulation."""


def distance_clusters(xy: Array, radii: tuple[float, ...]) -> list[list[int]]:
    """DBSCAN at each radius, from one spanning tree: for each point, the lowest point of its cluster."""
    if len(xy) <= FEW_POINTS:
        gaps = [(math.dist(p, q), (a, b)) for (a, p), (b, q) in combinations(enumerate(xy.tolist()), 2)]
        return [connect(len(xy), [link for gap, link in gaps if gap <= radius]) for radius in radii]
    if len(xy) > MANY_POINTS:  # The spanning tree is part of the triangulation. Joggling gives every point a corner.
        corners = Delaunay(xy - xy[0], qhull_options="QJ Qbb").simplices
        sides = np.stack([corners, np.roll(corners, 1, axis=1)], axis=2).reshape(-1, 2)
        lengths = np.hypot(*(xy[sides[:, 0]] - xy[sides[:, 1]]).T)
        return [connect(len(xy), sides[lengths <= radius].tolist()) for radius in radii]
    tree = linkage(pdist(xy), "single")
    inside = list(range(len(xy)))  # A point inside each node of the tree.
    links = []
    for a, b in tree[tree[:, 2] <= radii[-1], :2].astype(int).tolist():
        inside.append(inside[a])
        links.append((inside[a], inside[b]))
    return [connect(len(xy), links[:stop]) for stop in tree[:, 2].searchsorted(radii, "right").tolist()]


def all_partitions(points: list[int]) -> Iterator[Partition]:
    """Every partition; there are a Bell number of them."""
    if not points:
        yield frozenset()
        return
    last = points[-1]
    for rest in all_partitions(points[:-1]):
        yield rest | {(last,)}
        for cell in rest:
            yield rest - {cell} | {(*cell, last)}


def by_label(points: Iterable[int], labels: Iterable[Hashable]) -> Partition:
    cells: dict[Hashable, Cell] = {}
    for point, label in zip(points, labels, strict=True):
        cells[label] = cells.get(label, ()) + (point,)
    return frozenset(cells.values())


class Partitioner:
    """Proposes partitions for the problems of one scan."""

    def __init__(
        self, points: Cells, gates: Gates, components: Components, sensor: Sensor, limits: Approximations
    ) -> None:
        self._points, self._gates, self._components, self._sensor = points, gates, components, sensor
        self._methods = limits.partitions
        self._log_clutter = math.log(sensor.clutter + TINY)
        self._counts, self._rates = points.count.tolist(), components.density.rate.tolist()
        self.clusters = distance_clusters(points.mean, limits.radii)
        for bonds, cluster in zip(sensor.bonds(), (self.clusters[0], self.clusters[-1]), strict=False):
            self.clusters.append(connect(len(points), [*enumerate(cluster), *bonds]))

    def propose(self, points: list[int], prior: Group) -> list[Partition]:
        if len(points) < 2:
            return [frozenset([tuple(points)] if points else [])]
        if len(points) == 2 or "all" in self._methods:
            return list(all_partitions(points))
        found: list[Partition] = []
        for rank, hypothesis in enumerate(islice(filter(None, prior), GUIDING_HYPOTHESES)):
            if "prediction" in self._methods:
                found += self._by_prediction(points, hypothesis, doubts=0 if rank else MOST_DOUBTS)
            if "em" in self._methods and (len(hypothesis) > 1 or "prediction" not in self._methods):
                found += self._with_leftovers(points, self._em_owners(points, hypothesis))
        leaders = found[:1]
        if "distance" in self._methods or not found:
            found += [by_label(points, [cluster[point] for point in points]) for cluster in self.clusters]
            leaders = leaders or found
        if "sub" in self._methods:
            found += [split for partition in dict.fromkeys(leaders) for split in self._by_count(partition)]
        return list(dict.fromkeys(found))

    def _by_prediction(self, points: list[int], hypothesis: Hypothesis, doubts: int) -> list[Partition]:
        """Each predicted object takes the points that it explains best. Then each doubtful point changes hands."""
        nobody = (self._log_clutter, -1)
        owners, doubtful = [], []
        for i, point in enumerate(points):
            sources = [source for source in self._gates[point] if source[1] in hypothesis]
            if len(sources) < 2 or sources[1] < nobody:
                sources = sorted([*sources[:1], nobody], reverse=True)
            owners.append(sources[0][1])
            if len(sources) > 1 and (lead := sources[0][0] - sources[1][0]) < DOUBT:
                doubtful.append((lead, i, sources[1][1]))
        found = self._with_leftovers(points, owners)
        for _, i, rival in sorted(doubtful)[:doubts]:
            found += self._with_leftovers(points, [*owners[:i], rival, *owners[i + 1 :]])
        return found

    def _with_leftovers(self, points: list[int], owners: list[int]) -> list[Partition]:
        """A cell for each owner; points with none (-1) are clustered by distance."""
        if owners.count(-1) < 2:
            return [by_label(points, owners)]
        return [
            by_label(points, [~cluster[p] if owner < 0 else owner for p, owner in zip(points, owners, strict=True)])
            for cluster in self.clusters
        ]

    def _em_owners(self, points: list[int], hypothesis: Hypothesis) -> list[int]:
        """Fit a Gaussian for each predicted object and a flat one for clutter, each mean held by its prediction."""
        objects, data = self._components[indices(hypothesis)], self._points[indices(points)]
        density = objects.density
        R = density.extent + self._sensor.noise**2 * IDENTITY
        mean, P = density.position, density.position_covariance
        prior_information, point_information = inv(P), inv(R)
        for _ in range(EM_ITERATIONS):
            offset = data.mean - mean[:, None]
            height = objects.weight * density.rate / (2 * np.pi * np.sqrt(det(R + P)))
            fit = height[:, None] * np.exp(-0.5 * (offset @ inv(R + P) * offset).sum(axis=2))
            share = data.count * fit / (fit.sum(axis=0) + self._sensor.clutter + TINY)
            P = inv(prior_information + share.sum(axis=1)[:, None, None] * point_information)
            pull = (share[:, :, None] * (data.mean - density.position[:, None])).sum(axis=1)
            mean = density.position + (P @ point_information @ pull[:, :, None])[:, :, 0]
        return np.where(fit.max(axis=0) > self._sensor.clutter, indices(hypothesis)[fit.argmax(axis=0)], -1).tolist()

    def _by_count(self, partition: Partition) -> Iterator[Partition]:
        """Sub-partition: split a cell that holds about N times the expected count into N."""
        for cell in sorted(partition):
            if len(cell) < 2:
                continue
            sources = [self._gates[point][0] for point in cell if self._gates[point]]
            rate = self._rates[max(sources)[1]] if sources else None
            ratio = self._sensor.objects_in(cell, sum([self._counts[point] for point in cell]), rate)
            if ratio >= CROWDED:
                parts = min(round(ratio), len(cell), MOST_PARTS)
                yield partition - {cell} | by_label(cell, _k_means(self._points.mean[indices(cell)], parts))


def _k_means(xy: Array, k: int) -> list[int]:
    """Lloyd's method, started from points far apart so that their order does not matter."""
    z = xy[:, 0] + 1j * xy[:, 1]
    centres = z[[np.abs(z - z.mean()).argmax()]]
    while len(centres) < k:
        centres = np.append(centres, z[np.abs(z[:, None] - centres).min(axis=1).argmax()])
    for _ in range(3):
        labels = np.abs(z[:, None] - centres).argmin(axis=1)
        member = labels == np.arange(k)[:, None]
        centres = (member * z).sum(axis=1) / np.maximum(member.sum(axis=1), 1)
    return labels.tolist()
