"""Decides whether a recording settles where one lidar is in the frame of another, and if not, says why."""

import math
from typing import NamedTuple

import numpy as np

from pmbm_tracker.alignment.guessing import SAME_PERSON, Mount, guesses
from pmbm_tracker.alignment.observing import Keyframe, Observed
from pmbm_tracker.alignment.refining import Fit, Pair
from pmbm_tracker.arrays import Floats
from pmbm_tracker.errors import InputError
from pmbm_tracker.geometry.pose import wrap
from pmbm_tracker.lidar.seeing.comparing import SPACING, compare

LEAST_SHARED_WALK = 1.5
"""Metres that both lidars must see someone walk, if the walls confirm the fit."""
CONVINCING_WALK = 8.0
"""The same if they do not. Two people in different rooms can keep step for less."""
LEAST_WALL = 1.0
"""Metres by which the walls that agree must exceed those that do not, to confirm a fit."""
RIVAL = 0.6
"""A fit is a rival of another if it explains this share of as much walking, and of as much wall."""
MOST_UNSEEN = 0.15
"""The share of the walkers that a fit may put where the other lidar sees empty floor."""
ON_WALL = 0.08
"""Metres within which two lidars see one wall."""
MOST_STRAIN = 4.0
"""Standard deviations by which the walls may move the walkers' fit. Beyond that, the wrong surfaces were paired."""
MOST_SHIFT_ERROR, MOST_YAW_ERROR = 0.1, math.radians(2.0)
"""The most uncertain fit that is given out. At 5 m, these add up to nearly a person's width."""
A_WHILE = 0.1
"""If the walls confirm a fit for this share of the time, and contradict it for as long, a lidar was moved."""
MOST_VIEWS = 200
"""Keyframes in which the walkers are checked."""

NO_SHARED_VIEW = (
    "they never see the same person walk. Either they share no view, or their clocks differ by over a second. "
    "Record someone who walks a loop of several metres where both have a view"
)
CONTRADICTED = (
    "the best fit puts walkers or walls where the other lidar sees empty floor. Either they share no view, or one was "
    "moved against the other, or their clocks differ by over a second. Fix both in place, and record someone who walks "
    "a loop where both have a view"
)
TOO_SHORT = (
    "they see the same person for only {:.1f} m, and no shared wall confirms the fit. "
    "Record a longer walk, with turns, where both have a view"
)
AMBIGUOUS = (
    "the fit is ambiguous, since {} explains the recording as well. "
    "Record one person who walks a figure of eight where both have a view, and not just a line or a circle"
)
TOO_LOOSE = (
    "the fit is uncertain by {:.0f} cm and {:.1f} degrees. "
    "Record a longer walk, with turns, that covers more of the floor which both see"
)


class Unsettled(InputError):
    """The recording does not settle the mount. The message says why, and what to record."""

    def __init__(self, reason: str, walked: float = 0.0) -> None:
        super().__init__(reason)
        self.walked = walked
        """Metres of walking that the best fit explains."""


class _Candidate(NamedTuple):
    fit: Fit
    walls: float
    """The metres of wall that confirm it. If too few do, this is 0, and the fit rests on the walkers alone."""
    is_contradicted: bool


def settle(parent: Observed, child: Observed) -> Fit:
    """The one fit that the recording supports. Otherwise it raises `Unsettled`."""
    pair = Pair(parent, child)
    found = [_candidate(pair, fit) for fit in _fits_to_walkers(pair)]
    if not found:
        raise Unsettled(NO_SHARED_VIEW)
    walked, possible = found[0].fit.walked, [each for each in found if not each.is_contradicted]
    best = max(possible, key=lambda each: each.walls, default=found[0])
    if found[0].is_contradicted and (best.is_contradicted or not best.walls):
        raise Unsettled(CONTRADICTED, walked)
    if not best.walls and best.fit.walked < CONVINCING_WALK:
        raise Unsettled(TOO_SHORT.format(best.fit.walked), walked)
    for other in possible:
        explains_walls = other.walls >= min(RIVAL * best.walls, best.walls - LEAST_WALL)
        if explains_walls and (rival := _difference(best.fit.mount, other.fit.mount)):
            raise Unsettled(AMBIGUOUS.format(rival), walked)
    shift_error, yaw_error = best.fit.errors
    if shift_error > MOST_SHIFT_ERROR or yaw_error > MOST_YAW_ERROR:
        raise Unsettled(TOO_LOOSE.format(100 * shift_error, math.degrees(yaw_error)), walked)
    return best.fit


def _fits_to_walkers(pair: Pair) -> list[Fit]:
    """The best one first, and then its rivals."""
    voted = list(guesses(pair.parent, pair.child))
    least = max(1, RIVAL * max((votes for votes, _ in voted), default=0))
    fits = sorted((pair.on_walkers(guess) for votes, guess in voted if votes >= least), key=lambda fit: -fit.walked)
    kept: list[Fit] = []
    for fit in fits:
        is_new = all(_difference(fit.mount, each.mount) for each in kept)
        if is_new and fit.walked >= max(LEAST_SHARED_WALK, RIVAL * fits[0].walked):
            kept.append(fit)
    return kept


def _difference(a: Mount, b: Mount) -> str:
    """How the second differs from the first, in words; nothing if they are the same within what is tolerated."""
    shift, yaw = abs(a.pose.shift - b.pose.shift), abs(wrap(a.pose.yaw - b.pose.yaw))
    if a.mirrored != b.mirrored:
        return "a lidar that is the other way up"
    if shift > MOST_SHIFT_ERROR or yaw > MOST_YAW_ERROR:
        return f"a place {shift:.2f} m and {math.degrees(yaw):.0f} degrees away"
    return ""


def _candidate(pair: Pair, rough: Fit) -> _Candidate:
    """Refine a fit on the walls, and hold it against what the lidars see to be empty."""
    seen, unseen = np.zeros(2) + sum(
        _walkers(pair.parent, pair.child, rough.mount, ours)
        + _walkers(pair.child, pair.parent, rough.mount.inverse(), theirs)
        for ours, theirs in pair.keyframes(rough.mount, MOST_VIEWS)
    )
    if unseen > MOST_UNSEEN * (seen + unseen):
        return _Candidate(rough, 0.0, is_contradicted=True)
    fit = pair.on_walls(rough)
    walls = _wall_support(pair, fit.mount)
    worst, best = np.quantile(walls, [A_WHILE, 1 - A_WHILE])
    was_moved = worst < min(0.0, best - 2 * LEAST_WALL) and best > LEAST_WALL
    (shift, yaw), before = fit.mount.pose, rough.mount.pose
    move = np.array([(shift - before.shift).real, (shift - before.shift).imag, wrap(yaw - before.yaw)])
    if walls.mean() < LEAST_WALL or move @ np.linalg.solve(rough.covariance, move) > MOST_STRAIN**2:
        return _Candidate(rough, 0.0, was_moved)
    return _Candidate(fit, float(walls.mean()), was_moved)


def _wall_support(pair: Pair, mount: Mount) -> Floats:
    """For each keyframe, the metres of wall that both lidars see, less those that each sees through.

    Only the lesser of the two counts against it, since a high lidar rightly sees over the furniture of a low one.
    """
    support = []
    for ours, theirs in pair.keyframes(mount):
        we_see, we_miss = _walls(pair.parent, pair.child, mount, ours, theirs)
        they_see, they_miss = _walls(pair.child, pair.parent, mount.inverse(), theirs, ours)
        support.append((we_see + they_see) / 2 - min(we_miss, they_miss))
    return np.array(support or [0.0])


def _walls(viewer: Observed, other: Observed, mount: Mount, view: Keyframe, keyframe: Keyframe) -> Floats:
    """The metres of the other's walls that the viewer sees too, and those that it sees through."""
    own = mount.apply(other.to_own(keyframe.walls, keyframe.stamp))
    places = viewer.to_room(own, keyframe.stamp, mount.clock_offset)
    return SPACING * np.sum(compare(view.sweep, places, ON_WALL), axis=1)


def _walkers(viewer: Observed, other: Observed, mount: Mount, view: Keyframe) -> Floats:
    """How many of the other's walkers the viewer sees too, and how many are where it sees empty floor."""
    own = other.walkers_at(np.array([view.stamp - mount.clock_offset]))[1]
    own = own[np.isfinite(own)]
    places = viewer.to_room(mount.apply(own), view.stamp)
    return np.sum(compare(view.sweep, places, SAME_PERSON, free_range=np.abs(own)), axis=1)
