# Compiled
"""Section V-B: the partitions of a problem's points that are worth scoring."""

from math import exp, inf, log, sqrt, tau

from pmbm_tracker.ggiw.density import Cell
from pmbm_tracker.ggiw.matrices import Matrix, det, inv, mahalanobis, plus, times, widened
from pmbm_tracker.pmbm.density import TINY, Component, Group, Hypothesis
from pmbm_tracker.pmbm.gating import ByX, Gates, connect, link, roots
from pmbm_tracker.pmbm.model import Approximations
from pmbm_tracker.pmbm.noise import noisy_clusters
from pmbm_tracker.pmbm.sensor import Sensor

Partition = frozenset[tuple[int, ...]]
"""Its cells, each as the indices of its points in rising order."""

GUIDING_HYPOTHESES = 4
"""Only the heaviest global hypotheses propose partitions; all of them are scored on every partition."""
DOUBT = 4.0
"""A point is in doubt when its second-best source is within this many nats of its best."""
MOST_DOUBTS = 4
CROWDED = 1.5
"""A cell with this many times the points expected of one object may be several."""
MOST_PARTS = 8
EM_ITERATIONS = 5


def distance_clusters(points: list[Cell], radius: float) -> list[int]:
    """DBSCAN: for each point, the lowest point of its cluster."""
    order, parent = ByX(points).order, list(range(len(points)))
    for i in range(len(order)):
        for j in range(i + 1, len(order)):
            gap = points[order[j]].mean - points[order[i]].mean
            if gap.real > radius:
                break
            if sqrt(gap.real * gap.real + gap.imag * gap.imag) <= radius:
                link(parent, order[i], order[j])
    return roots(parent)


def all_partitions(points: list[int]) -> list[Partition]:
    """Every partition; there are a Bell number of them."""
    if len(points) < 2:
        return [frozenset([tuple(points)] if points else [])]
    if len(points) == 2:
        return [frozenset([(points[0],), (points[1],)]), frozenset([tuple(points)])]
    found, last = [], points[-1]
    for rest in all_partitions(points[:-1]):
        found += [rest | {(last,)}, *[rest - {cell} | {(*cell, last)} for cell in rest]]
    return found


def by_label(points: list[int], labels: list[int]) -> Partition:
    cells: dict[int, tuple[int, ...]] = {}
    for i in range(len(points)):
        cells[labels[i]] = cells.get(labels[i], ()) + (points[i],)
    return frozenset(cells.values())


class Partitioner:
    """Proposes partitions for the problems of one scan."""

    clusters: list[list[int]]
    """Ever coarser clusterings of all the points."""
    _points: list[Cell]
    _gates: Gates
    _components: list[Component]
    _sensor: Sensor
    _methods: tuple[str, ...]

    def __init__(
        self, points: list[Cell], gates: Gates, components: list[Component], sensor: Sensor, limits: Approximations
    ) -> None:
        self._points, self._gates, self._components, self._sensor = points, gates, components, sensor
        self._methods = tuple(limits.partitions)
        self.clusters = [distance_clusters(points, radius) for radius in limits.radii]
        if sensor.errors and 0 < limits.radii[-1] < inf:
            self.clusters.append(noisy_clusters(points, sensor.errors, limits.radii[-1]))
        for bonds, cluster in zip(sensor.bonds(), (self.clusters[0], self.clusters[-1]), strict=False):
            self.clusters.append(connect(len(points), [*enumerate(cluster), *bonds]))

    def propose(self, points: list[int], prior: Group) -> list[Partition]:
        if len(points) <= 2 or "all" in self._methods:
            return all_partitions(points)
        found: list[Partition] = []
        for rank, hypothesis in enumerate([rows for rows in prior if rows][:GUIDING_HYPOTHESES]):
            if "prediction" in self._methods:
                found += self._by_prediction(points, hypothesis, 0 if rank else MOST_DOUBTS)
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
        nobody = (log(self._sensor.clutter + TINY), -1)
        owners, doubtful = [], []
        for i in range(len(points)):
            sources = [source for source in self._gates[points[i]] if source[1] in hypothesis]
            if len(sources) < 2 or sources[1] < nobody:
                sources = sorted([*sources[:1], nobody], reverse=True)
            owners.append(sources[0][1])
            if len(sources) > 1 and sources[0][0] - sources[1][0] < DOUBT:
                doubtful.append((sources[0][0] - sources[1][0], i, sources[1][1]))
        found = self._with_leftovers(points, owners)
        for _, i, rival in sorted(doubtful)[:doubts]:
            found += self._with_leftovers(points, [*owners[:i], rival, *owners[i + 1 :]])
        return found

    def _with_leftovers(self, points: list[int], owners: list[int]) -> list[Partition]:
        """A cell for each owner; points with none (-1) are clustered by distance."""
        if owners.count(-1) < 2:
            return [by_label(points, owners)]
        return [
            by_label(points, [~cluster[points[i]] if owners[i] < 0 else owners[i] for i in range(len(points))])
            for cluster in self.clusters
        ]

    def _em_owners(self, points: list[int], hypothesis: Hypothesis) -> list[int]:
        """Fit a Gaussian for each predicted object and a flat one for clutter, each mean held by its prediction."""
        data, clutter = [self._points[i] for i in points], self._sensor.clutter
        fits = [_Fit(self._components[row], self._sensor.noise) for row in hypothesis]
        table = []
        for _ in range(EM_ITERATIONS):
            table = [[each.intensity(point.mean) for each in fits] for point in data]
            totals = [sum(row) + clutter + TINY for row in table]
            for k in range(len(fits)):
                each = fits[k]
                each.refit(data, [table[i][k] / totals[i] for i in range(len(data))])
        return [hypothesis[row.index(max(row))] if max(row) > clutter else -1 for row in table]

    def _by_count(self, partition: Partition) -> list[Partition]:
        """Sub-partition: split a cell that holds about N times the expected count into N."""
        found = []
        for cell in sorted(partition):
            if len(cell) > 1:
                sources = [self._gates[point][0] for point in cell if self._gates[point]]
                rate = self._components[max(sources)[1]].density.rate() if sources else 0.0
                ratio = self._sensor.objects_in(cell, sum([self._points[point].count for point in cell]), rate)
                if ratio >= CROWDED:
                    labels = _k_means([self._points[i].mean for i in cell], min(round(ratio), len(cell), MOST_PARTS))
                    found.append(partition - {cell} | by_label(list(cell), labels))
        return found


class _Fit:
    """One object's Gaussian, during expectation maximisation."""

    prior: Component
    R: Matrix
    S: Matrix
    mean: complex

    def __init__(self, prior: Component, noise: float) -> None:
        self.prior, self.R = prior, widened(prior.density.extent(), noise**2)
        self.mean, self.S = prior.density.position(), plus(self.R, prior.density.P, 1.0)

    def intensity(self, place: complex) -> float:
        height = self.prior.weight * self.prior.density.rate() / (tau * sqrt(det(self.S)))
        return height * exp(-0.5 * mahalanobis(self.S, place - self.mean))

    def refit(self, points: list[Cell], shares: list[float]) -> None:
        share: float
        count, pull, predicted = 0.0, 0j, self.prior.density.position()
        for i in range(len(points)):
            point, share = points[i], shares[i]
            count, pull = count + point.count * share, pull + point.count * share * (point.mean - predicted)
        P = inv(inv(self.prior.density.P) + inv(self.R) * count)
        self.mean, self.S = predicted + times(P, times(inv(self.R), pull)), self.R + P


def _k_means(places: list[complex], k: int) -> list[int]:
    """Lloyd's method, started from points far apart so that their order does not matter."""
    centres: list[complex] = []
    while len(centres) < k:
        gaps = [_nearest(place, centres or [sum(places) / len(places)])[0] for place in places]
        centres.append(places[gaps.index(max(gaps))])
    labels = []
    for _ in range(3):
        labels = [_nearest(place, centres)[1] for place in places]
        members = [[places[i] for i in range(len(places)) if labels[i] == label] for label in range(k)]
        centres = [sum(each) / max(len(each), 1) for each in members]
    return labels


def _nearest(place: complex, centres: list[complex]) -> tuple[float, int]:
    """The distance to the nearest centre, and its index."""
    centre: complex
    least, index = inf, 0
    for i in range(len(centres)):
        centre = centres[i]
        if abs(place - centre) < least:
            least, index = abs(place - centre), i
    return least, index
