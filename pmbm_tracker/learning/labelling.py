"""Labels real scans with hindsight: what travels through places that are free for most of the run is an object."""

import math

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from pmbm_tracker.arrays import Floats, Ints, Mask, Places
from pmbm_tracker.geometry.pose import as_xy
from pmbm_tracker.learning.episodes import MOVING, PRESUMED_STATIC, RESTING, STATIC, UNKNOWN
from pmbm_tracker.lidar.sweep import Egomotion, Sweep

REFERENCE_SWEEPS = 40  # Sweeps from all over the run that each return is held against.
REFERENCE_SPACING = 0.5  # m of travel between them, at most.
FARTHEST = 12.0  # m of travel, beyond which a reference has drifted too far.
SAME_PLACE = (0.1, 0.03)  # m, and more for each metre of range.
SURE_RANGE = 1.5  # m; nearer than this even a dark surface answers. Farther, a reference must have been about as near.
FEWEST_LOOKS = 5
MOSTLY_FREE, MOSTLY_STRUCK = 0.3, 0.8  # Shares of the looks that found a place occupied.
LINK = (0.35, 0.45)  # m and s; returns this near are of one trace.
SHORTEST_TRACE = (0.8, 1.5)  # m and s; a flicker goes nowhere, and a bad pose is soon over.
BESIDE = 0.5  # m from a trace, within which its object may have stood.
BODY = 0.36  # m from the middle of a person within which their returns lie.
CONFIRMED = 3  # Looks that must have struck what is presumed static, or have found the place of a stop free.
MIXED = (0.3, 0.1, 2.0)  # m that a mixed return lies behind one neighbour, before the other, and both at most.
STRIDE = 0.65  # m behind one leg within which a lone return may be the other.
SILENCE = 6.0  # s for which a truth file may leave out someone who stands.

Trajectory = dict[int, complex]
"""Where someone was, in the frame of the sweeps, by the number of the sweep."""


def label(sweeps: list[Sweep], egos: list[Egomotion], trajectories: list[Trajectory]) -> list[Ints]:
    """For each sweep, the label of each beam. The `trajectories` carry the label of a walker through their stops."""
    counts = [int(sweep.hit.sum()) for sweep in sweeps]
    points = np.concatenate([sweep.points[sweep.hit] for sweep in sweeps])
    depth = np.concatenate([sweep.depth[sweep.hit] for sweep in sweeps])
    times, path = np.repeat([(ego.time, ego.path) for ego in egos], counts, axis=0).T
    struck, looks = np.zeros((2, len(points)))
    references = max(REFERENCE_SWEEPS, int(egos[-1].path / REFERENCE_SPACING))
    for index in np.unique(np.linspace(0, len(sweeps) - 1, references).astype(int)):
        (asked,) = (np.abs(path - egos[index].path) < FARTHEST).nonzero()
        occupied, free = _occupancy(sweeps[index], points[asked], depth[asked])
        struck[asked] += occupied
        looks[asked] += occupied | free

    (passing,) = ((looks >= FEWEST_LOOKS) & (struck < MOSTLY_FREE * looks)).nonzero()
    moving = passing[_on_traces(points[passing], times[passing])]
    labels = np.full(len(points), PRESUMED_STATIC, np.int8)
    if len(moving):
        beside = np.isfinite(cKDTree(as_xy(points[moving])).query(as_xy(points), distance_upper_bound=BESIDE)[0])
        labels[beside & (struck < MOSTLY_STRUCK * looks)] = UNKNOWN
    labels[((looks < FEWEST_LOOKS) & (struck < looks)) | (struck < CONFIRMED)] = UNKNOWN
    labels[passing], labels[moving] = UNKNOWN, MOVING
    ends = np.cumsum([0, *counts])
    for trajectory in trajectories:
        near = [
            ends[scan] + np.flatnonzero(np.abs(points[ends[scan] : ends[scan + 1]] - place) < BODY)
            for scan, place in trajectory.items()
        ]
        if sum((labels[each] == MOVING).any() for each in near) >= FEWEST_LOOKS:
            own = np.concatenate(near)
            own = own[labels[own] != MOVING]
            labels[own] = np.where(looks[own] - struck[own] >= CONFIRMED, RESTING, UNKNOWN)
    by_beam: list[Ints] = [np.full(len(sweep.hit), UNKNOWN, np.int8) for sweep in sweeps]
    for beams, sweep, part in zip(by_beam, sweeps, np.split(labels, ends[1:-1]), strict=True):
        beams[sweep.hit] = part
        behind = _hanging(sweep, beams > STATIC)
        beams[behind > MIXED[0]], beams[behind > STRIDE] = UNKNOWN, STATIC
    return by_beam


def add_truth(
    sweeps: list[Sweep], egos: list[Egomotion], labels: list[Ints], truth: list[Trajectory], label: int
) -> None:
    """Label what a truth file says is someone. It may be silent on them for a while, so their place is left unknown."""
    places = np.array([place for trajectory in truth for place in trajectory.values()])
    times = np.array([egos[scan].time for trajectory in truth for scan in trajectory])
    for sweep, ego, each in zip(sweeps, egos, labels, strict=True):
        recent = places[np.abs(times - ego.time) < SILENCE]
        each[(each == PRESUMED_STATIC) & (np.abs(sweep.points[:, None] - recent[::3]) < BESIDE).any(axis=1)] = UNKNOWN
    for scan, place in (item for trajectory in truth for item in trajectory.items()):
        near = sweeps[scan].hit & (np.abs(sweeps[scan].points - place) < BODY)
        labels[scan][near & (labels[scan] <= STATIC)] = label


def _hanging(sweep: Sweep, of_object: Mask) -> Floats:
    """How far each mixed pixel hangs behind the edge of an object, before a farther surface. 0 for other beams."""
    depth, behind = np.where(sweep.hit, sweep.depth, np.nan), np.zeros(len(sweep.hit))
    for side in (1, -1):
        nearer, farther = depth - np.roll(depth, side), np.roll(depth, -side) - depth
        hangs = of_object & np.roll(of_object, side) & (farther > MIXED[1]) & (nearer + farther < MIXED[2])
        behind = np.maximum(behind, np.where(hangs, nearer, 0.0))
    return behind


def _occupancy(reference: Sweep, points: Places, depth: Floats) -> tuple[Mask, Mask]:
    """Which of the points a sweep found occupied, and which it would have, but saw through."""
    tree, count = cKDTree(as_xy(reference.points[reference.hit])), len(reference.depth)
    distance, bearing = np.abs(points - reference.origin), np.angle(points - reference.origin)
    tolerance = SAME_PLACE[0] + SAME_PLACE[1] * depth * min(reference.step / np.radians(1), 1)
    occupied = tree.query(as_xy(points), distance_upper_bound=tolerance.max(initial=1))[0] < tolerance
    beside = np.maximum(
        np.roll(reference.depth, 1), np.roll(reference.depth, -1)
    )  # One lost return is no view through.
    depths = np.append(np.where(reference.hit, reference.depth, np.minimum(reference.depth, beside)), 0.0)
    beams = (bearing - reference.first_bearing + reference.step / 2) % math.tau / reference.step
    seen = depths[beams.clip(0, count).astype(int)]
    would_answer = (distance < np.maximum(SURE_RANGE, 1.1 * depth)) | (seen < reference.reach)
    return occupied, (seen > distance + tolerance) & would_answer & ~occupied


def _on_traces(points: Places, times: Floats) -> Mask:
    """Which points lie on a trace through space and time that is long in both, and no thicker than a few people."""
    if not len(points):
        return np.zeros(0, bool)
    cells, cell = np.unique(np.c_[np.rint(as_xy(points) / 0.05) * 0.05, times], axis=0, return_inverse=True)
    pairs = cKDTree(cells / [LINK[0], LINK[0], LINK[1]]).query_pairs(1.0, p=np.inf, output_type="ndarray")
    count, trace = connected_components(coo_matrix((np.ones(len(pairs)), pairs.T), (len(cells),) * 2), directed=False)
    kept = np.zeros(count, bool)
    for number in np.flatnonzero(np.bincount(trace) > FEWEST_LOOKS):
        members = cells[trace == number]
        instants, instant = np.unique(members[:, 2], return_inverse=True)
        middles = np.array([np.bincount(instant, axis) for axis in members.T[:2]]) / np.bincount(instant)
        kept[number] = np.hypot(*np.ptp(middles, axis=1)) > SHORTEST_TRACE[0] and np.ptp(instants) > SHORTEST_TRACE[1]
    return kept[trace][cell.ravel()]
