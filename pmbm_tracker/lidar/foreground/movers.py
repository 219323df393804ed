"""Patches that have moved since a recent view: they fill space that was empty, and have left space empty."""

import numpy as np

from pmbm_tracker.arrays import Floats, Ints, Mask
from pmbm_tracker.lidar.foreground.evidence import Evidence
from pmbm_tracker.lidar.foreground.patches import Patches
from pmbm_tracker.lidar.foreground.views import RECENT, Moment, Sight, Views, slack
from pmbm_tracker.lidar.objects import nearest
from pmbm_tracker.lidar.sweep import Sweep
from pmbm_tracker.settings import Settings

FASTEST = 1.5
"""The multiple of `object_speed` up to which a departure and an arrival are paired."""
EDGE_BEAMS, EDGE_WIDTH = 2, 0.015
"""Beams and metres by which both edges of a patch must move. One beam can flicker."""
WHOLLY = 0.8
"""The share of a patch that is new when it has moved by more than its own size, or straight away."""
VACATED = (0.3, 0.5)
"""How much must then have gone, as a share of the patch: for certain, or into silence."""
WITNESSES = 2
"""Views that must agree, where there are more."""
SAME_PLACE = 0.1
"""Metres. From the same place a surface reflects as it did, so silence means that it is not there."""
POINT_BLANK = 0.8
"""Metres within which even a black surface gives a return."""


def movers(
    sweep: Sweep, patches: Patches, evidence: Evidence, chosen: Mask, views: Views, now: Moment, settings: Settings
) -> Mask:
    """The returns of the patches that move, among those not yet `chosen`."""
    undecided = np.zeros(len(chosen), bool)
    undecided[evidence.asked] = True
    count = patches.total(undecided & ~chosen)
    suspects = patches.compact & (count >= EDGE_BEAMS)
    if suspects.any():
        slots, (new, came) = _arrivals(patches, evidence, views)
        enough = np.maximum(EDGE_BEAMS, EDGE_WIDTH / patches.width[patches.starts])
        wholly = new >= np.maximum(WHOLLY * patches.count, enough)
        arrived = wholly | (came >= enough)
        witnesses = max(1, min(WITNESSES, (len(slots) + 1) // 2))
        suspects &= (arrived.sum(0) >= witnesses) & (patches.total(chosen) < WHOLLY * patches.count)
    if suspects.any():
        certain, gone = _departures(sweep, patches, views, slots, evidence.reliable, now, settings)
        left = certain >= np.maximum(enough, VACATED[0] * patches.count * wholly)
        left |= wholly & (gone >= np.maximum(enough, VACATED[1] * patches.count))
        suspects &= (arrived & left).sum(0) >= witnesses
    return patches.spread(suspects)


def _arrivals(patches: Patches, evidence: Evidence, views: Views) -> tuple[Ints, Floats]:
    """The recent views, and (2, views, patches) the returns that were not there until then, and that they saw past."""
    sight, age, travel = evidence.sight, evidence.age, evidence.travel
    recent = slice(np.count_nonzero(age >= RECENT), None)
    occupied, struck = np.logical_or.accumulate(np.array([sight.occupied, sight.struck]), axis=1)[:, recent]
    signs = np.zeros((2, len(occupied), len(patches.beams)), bool)
    signs[:, :, evidence.asked] = (
        ~occupied,
        (sight.passed & _certain(sight, travel[:, None], evidence.reliable))[recent] & ~struck,
    )
    return views.slots[recent], patches.total(signs)


def _departures(
    sweep: Sweep, patches: Patches, views: Views, slots: Ints, reliable: bool, now: Moment, settings: Settings
) -> Floats:
    """(2, views, patches) old returns that this sweep sees through, for certain and at all, by their nearest patch."""
    loose = [views.loose[slot] for slot in slots]
    points, view = np.concatenate(loose), np.arange(len(slots)).repeat([len(each) for each in loose])
    moments = views.moments[slots[view]]
    age, travel = now.time - moments[:, 0], now.path - moments[:, 1]
    allowed = slack(age, np.abs(points - complex(*sweep.origin)), settings)
    sight = views.look(np.array([views.draw(sweep, sweep.hit, now)]), points, moments, allowed, settings)
    gone = sight.through.nonzero()[0]
    successor = nearest(points[gone], patches.points)
    reach = settings.object_width / 2 + FASTEST * settings.object_speed * age[gone]
    near = np.abs(points[gone] - patches.points[successor]) < reach
    shape = len(slots), len(patches.count)
    pair = view[gone] * shape[1] + patches.starts.searchsorted(successor, "right") - 1
    counted = (near & _certain(sight, travel, reliable)[gone], near)
    return np.array([np.bincount(pair, each, shape[0] * shape[1]).reshape(shape) for each in counted])


def _certain(sight: Sight, travel: Floats, reliable: bool) -> Mask:
    """Whether a beam that went past a place shows that it was empty."""
    return ~sight.silent | (sight.distance < POINT_BLANK) | (travel < SAME_PLACE) | reliable
