"""Refines a guess of a mount by least squares: first on the walkers, and then on them and the walls together.

Each round pairs what the two lidars saw, as ICP does. The unknowns are the child's x, y and yaw, the offset of its
clock, and three errors that do not average out. The first is how much too near the lidars place a walker, whom each
sees from one side, and the second how they differ in that. The third is how much nearer the walls are for one lidar
than for the other, as at a skirting board.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial import cKDTree

from pmbm_tracker.alignment.guessing import SAME_PERSON, Mount, evenly, sightings
from pmbm_tracker.alignment.observing import KEYFRAME_PERIOD, WIDEST_POST, Keyframe, Observed, nearest
from pmbm_tracker.arrays import Floats, Places
from pmbm_tracker.geometry.pose import LEVER, Pose, as_xy, wrap
from pmbm_tracker.lidar.seeing.comparing import SPACING

WALKER_NOISE, WALKER_MEMORY = 0.03, 0.5
"""Metres by which two lidars at least differ on a walker's place along each axis, and seconds for which that lasts."""
MOST_AVERAGED = 12
"""A long walk counts as only so many independent errors, since a gait or a coat misleads in the same way each time."""
RAYLEIGH_MEDIAN = math.sqrt(2 * math.log(2))
"""The median length of a Gaussian error in the plane, in standard deviations."""
OUTLIER = 4.0
"""Standard deviations beyond which a walker is not paired, as when one lidar sees only one of their legs."""
RANGE_NOISE, RANGE_SHARE = 0.01, 0.01
"""The error of a range that depends on the surface, and so lasts: in metres, and as a share of the range."""
WALL_PATCH = 1.0
"""Metres of wall that share such an error, however often they are seen."""
POST_NOISE = 0.03, 0.005
"""Further metres by which the middle of a post is off: along the beams, which half miss it, and across them."""
PRIOR = np.array([0.25, 0.03, 0.015, 0.02])
"""Standard deviations of the clock's offset in seconds, and of the three lasting errors in metres."""
GATES = 0.6, 0.4, 0.25, 0.15, 0.08, 0.04, 0.02, 0.0, 0.0
"""Metres by which a wall may be off in each round, and still be paired."""
GATE = 3.0
"""Standard deviations by which it may always be off."""
FEWEST_IN_PATCH = 12
"""Points that a patch of wall needs for its full weight. Fewer may be paired by chance."""
WALKER_ROUNDS, MOST_SIGHTINGS, MOST_KEYFRAMES = 4, 1000, 24
"""These bound the work, however long the recording is."""


class _Unknowns(NamedTuple):
    x: float
    y: float
    yaw: float
    clock_offset: float
    walker_bias: float = 0.0
    unequal_bias: float = 0.0
    wall_bias: float = 0.0

    def mount(self, mirrored: bool) -> Mount:
        return Mount(Pose(complex(self.x, self.y), wrap(self.yaw)), mirrored, self.clock_offset)


Residuals = Callable[[_Unknowns], Floats]
"""From the unknowns to errors, in standard deviations."""


class Fit(NamedTuple):
    mount: Mount
    covariance: Floats
    """(3, 3) of the child's x, y and yaw."""
    walked: float
    """Metres for which both lidars saw the same walkers."""

    @property
    def errors(self) -> tuple[float, float]:
        """Twice the standard deviation of the place, in its worst direction, and of the yaw."""
        return 2 * math.sqrt(np.linalg.eigvalsh(self.covariance[:2, :2])[-1]), 2 * math.sqrt(self.covariance[2, 2])


class Pair:
    """What two lidars saw."""

    def __init__(self, parent: Observed, child: Observed) -> None:
        self.parent, self.child = parent, child
        rows, columns = sightings(child, MOST_SIGHTINGS)
        self._stamps = child.stamps[rows]
        self._walkers = child.to_own(child.walkers[rows, columns], self._stamps)
        self._speeds = np.abs(child.velocities[rows, columns])
        self._seconds = float(np.median(np.diff(child.stamps))) * np.count_nonzero(child.ids) / len(rows)
        """The time that each sighting stands for."""

    def on_walkers(self, guess: Mount) -> Fit:
        return self._refine(guess, [None] * WALKER_ROUNDS)

    def on_walls(self, rough: Fit) -> Fit:
        """The gate starts as wide as the walkers leave the fit open, and narrows."""
        shift_error, yaw_error = rough.errors
        return self._refine(rough.mount, [gate for gate in GATES if gate < shift_error + LEVER * yaw_error])

    def keyframes(self, mount: Mount, most: int = MOST_KEYFRAMES) -> list[tuple[Keyframe, Keyframe]]:
        """Some of the parent's and the child's that were taken at about the same time."""
        ours, theirs = (np.array([each.stamp for each in lidar.keyframes]) for lidar in (self.parent, self.child))
        indices = nearest(ours, theirs + mount.clock_offset)
        close = np.flatnonzero(np.abs(ours[indices] - theirs - mount.clock_offset) < KEYFRAME_PERIOD)
        return [(self.parent.keyframes[indices[i]], self.child.keyframes[i]) for i in close[evenly(len(close), most)]]

    def _refine(self, guess: Mount, gates: list[float | None]) -> Fit:
        unknowns = _Unknowns(guess.pose.shift.real, guess.pose.shift.imag, guess.pose.yaw, guess.clock_offset)
        mount = guess
        for gate in gates:
            walkers, walked = self._pair_walkers(mount)
            terms = [walkers] if gate is None else [walkers, self._pair_walls(mount, gate)]
            solution = least_squares(_stacked, unknowns, args=(terms,), max_nfev=3)
            unknowns = _Unknowns(*solution.x.tolist())
            mount = unknowns.mount(guess.mirrored)
        covariance = np.linalg.inv(solution.jac.T @ solution.jac + 1e-6 * np.eye(len(unknowns)))[:3, :3]
        return Fit(mount, covariance, walked)

    def _pair_walkers(self, mount: Mount) -> tuple[Residuals, float]:
        """Each of the child's sightings with the nearest of the parent's, and the metres that those pairs walked."""
        parent = self.parent
        rows, others = parent.walkers_at(self._stamps + mount.clock_offset)
        distances = np.nan_to_num(np.abs(others - mount.apply(self._walkers)[:, None]), nan=np.inf)
        same = distances.min(axis=1) < SAME_PERSON
        cells, stamps, theirs = (rows[same], distances[same].argmin(axis=1)), self._stamps[same], self._walkers[same]
        places, velocities, waits = parent.walkers[cells], parent.velocities[cells], stamps - parent.stamps[cells[0]]
        apart = distances[same].min(axis=1)
        noise = max(np.median(np.append(apart, SAME_PERSON)) / RAYLEIGH_MEDIAN, WALKER_NOISE)
        weights = _tukey(apart / min(OUTLIER * noise, SAME_PERSON)) / noise
        weights *= math.sqrt(min(self._seconds / WALKER_MEMORY, MOST_AVERAGED / max(len(apart), 1), 1.0))

        def residuals(unknowns: _Unknowns) -> Floats:
            offset, bias, unequal = unknowns.clock_offset, unknowns.walker_bias, unknowns.unequal_bias
            ours = parent.to_own(places + (waits + offset) * velocities, stamps, offset)
            errors = unknowns.mount(mount.mirrored).apply(_farther(theirs, bias - unequal))
            errors -= _farther(ours, bias + unequal)
            return as_xy(weights * errors).ravel()

        return residuals, float(self._speeds[same].sum() * self._seconds)

    def _pair_walls(self, mount: Mount, gate: float) -> Residuals:
        """The child's walls and posts with the parent's."""
        parent, tables, times = self.parent, [np.zeros((5, 0), complex)], [np.zeros(0)]
        for ours, theirs in self.keyframes(mount):
            us, them = _View.of(ours, lambda places: places), _View.of(theirs, partial(self._across, mount, theirs))
            on_theirs = _on_walls(us, them, gate)[[1, 0, 2, 3, 4]]
            posts = [_on_posts(them, us, gate)] if gate < WIDEST_POST else []  # Before that, too many would fit.
            tables += [np.hstack([_on_walls(them, us, gate), on_theirs, *posts])]
            times += [np.full(tables[-1].shape[1], theirs.stamp)]
        (places, targets, axes, sigmas, kinds), stamps = np.hstack(tables), np.concatenate(times)
        places = mount.inverse().apply(parent.to_own(places, stamps, mount.clock_offset))

        def errors(mount: Mount) -> Floats:
            return ((parent.to_room(mount.apply(places), stamps, mount.clock_offset) - targets) / axes).real

        cells = np.round(targets / np.where(is_wall := kinds == 0, WALL_PATCH, WIDEST_POST))
        _, patches, counts = np.unique(3 * cells + kinds, return_inverse=True, return_counts=True)
        weights = _tukey(errors(mount) / (gate + GATE * sigmas.real)) / sigmas.real
        weights /= np.sqrt(np.maximum(counts[patches], FEWEST_IN_PATCH))
        return lambda unknowns: weights * (errors(unknowns.mount(mount.mirrored)) - is_wall * unknowns.wall_bias)

    def _across(self, mount: Mount, keyframe: Keyframe, places: Places) -> Places:
        """From the child's room to the parent's."""
        own = self.child.to_own(places, keyframe.stamp)
        return self.parent.to_room(mount.apply(own), keyframe.stamp, mount.clock_offset)


class _View(NamedTuple):
    """A keyframe of either lidar, in the parent's room."""

    origin: complex
    points: Places
    walls: Places
    normals: Places
    posts: Places
    step: float

    @classmethod
    def of(cls, frame: Keyframe, move: Callable[[Places], Places]) -> "_View":
        origin, walls = complex(move(np.array(frame.sweep.origin))), move(frame.walls)
        normals = move(frame.walls + frame.normals) - walls
        return cls(origin, move(frame.points), walls, normals, move(frame.posts), frame.sweep.step)


def _on_walls(view: _View, other: _View, gate: float) -> Places:
    """(5, n) places, their targets, the axes along which they should meet, the standard deviations, and the kind.

    The kind is 0 for a wall, and 1 or 2 for the axes of a post.
    A wall holds a point only along its normal, and only if both lidars see the same face of it.
    """
    distances, found = cKDTree(as_xy(other.walls)).query(as_xy(view.points), distance_upper_bound=gate + SPACING)
    places, found = view.points[np.isfinite(distances)], found[np.isfinite(distances)]
    targets, normals = other.walls[found], other.normals[found]
    sigmas = np.hypot(_range_noise(places - view.origin), _range_noise(targets - other.origin))
    return np.array([places, targets, normals, sigmas, 0 * sigmas])[:, ((view.origin - places) / normals).real > 0]


def _on_posts(view: _View, other: _View, gate: float) -> Places:
    """The same for posts. Each holds along two axes, and best across the beams, since bearings are truer than ranges.

    A post is paired with all that are near it, so that as the gate narrows, a row of them settles where most fit.
    """
    ours, theirs = np.nonzero(np.abs(view.posts[:, None] - other.posts) < gate + SPACING)
    places, targets = view.posts[ours], other.posts[theirs]
    beams = np.array([places - view.origin, targets - other.origin])
    along = _range_noise(beams) ** 2 + POST_NOISE[0] ** 2
    aside = np.abs(beams * [[view.step], [other.step]]) ** 2 / 12 + POST_NOISE[1] ** 2
    # Variances a along the direction u and b across it are kept as (a + b) / 2 and u² (a - b) / 2, which add up.
    mean, skew = (along + aside).sum(axis=0) / 2, ((along - aside) * np.exp(2j * np.angle(beams))).sum(axis=0) / 2
    axes, sigmas = np.exp(0.5j * np.angle(skew)) * [[1], [1j]], np.sqrt(mean + np.abs(skew) * [[1], [-1]])
    return np.reshape(np.broadcast_arrays(places, targets, axes, sigmas, [[1], [2]]), (5, -1))


def _range_noise(beams: Places) -> Floats:
    return np.hypot(RANGE_NOISE, RANGE_SHARE * np.abs(beams))


def _stacked(values: Floats, terms: list[Residuals]) -> Floats:
    unknowns = _Unknowns(*values)
    return np.concatenate([values[-len(PRIOR) :] / PRIOR, *(term(unknowns) for term in terms)])


def _farther(places: Places, metres: float) -> Places:
    return places + metres * np.exp(1j * np.angle(places))


def _tukey(errors: Floats) -> Floats:
    """The root of Tukey's biweight, which is 0 for errors beyond 1."""
    return np.maximum(1 - errors**2, 0.0)
