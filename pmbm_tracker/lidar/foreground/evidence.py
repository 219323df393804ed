"""The vote of the past views on each return: is its place static, or was it seen empty?"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pmbm_tracker.arrays import Floats, Ints, Mask
from pmbm_tracker.lidar.foreground.patches import Patches
from pmbm_tracker.lidar.foreground.views import MOST_VIEWS, NOISE_MARGIN, RECENT, Moment, Sight, Views, slack
from pmbm_tracker.lidar.sweep import Sweep
from pmbm_tracker.settings import Settings

SILENT_VOTE = 0.4
"""The worth of a beam that brought nothing back, as a sign of free space. Dark surfaces answer only now and then."""
MAP_VOTE = 2.0
"""The worth of open space in a map, in views."""
QUORUM = 0.3
"""The share of the views that must have seen a place occupied for it to be static."""
STATIC_AGE = 0.7
"""Seconds for which it must have been so: longer than a walker covers one spot."""
KNOWN_TIME = 10.0
"""Seconds for which a beam's static range is remembered while it is not seen."""
DEEP = 0.75
"""Object widths inside free space. Something less deep may be a thing that was there before, nudged."""
FADING = 0.005
"""A moving lidar's silence counts if it has missed static surfaces in less than this share of its looks at them."""
FADING_MEMORY = 30.0
"""Seconds over which that share is taken."""
FADING_PRIOR = 2.0
"""Metres of surface assumed missed, so that trust takes a few scans to earn."""

Prior = Callable[[Floats], tuple[Mask, Mask]]
"""For points in the tracking frame: whether a map has structure there, and whether it has open space."""


class Evidence(NamedTuple):
    """What the past says of each return. Of a place never seen it says nothing."""

    static: Mask
    arrived: Mask
    """Its place was more often seen empty than occupied."""
    deep: Mask
    """So was the space well behind it."""
    plain: Mask
    """And a good many views saw that, so that no one bad pose can be the cause."""
    asked: Ints
    """The returns that `sight` is about. The others were known to be static."""
    sight: Sight
    """(views, asked)."""
    age: Floats
    travel: Floats
    """Seconds and metres since each view."""
    reliable: bool
    """Whether this lidar, in these surroundings, gets a return from whatever is there."""


class Memory:
    """One lidar's views, and while it is at rest the range at which each of its beams was last found static."""

    def __init__(self, sweep: Sweep) -> None:
        self.views = Views(sweep)
        self._known, self._known_until = np.zeros((2, self.views.bins))
        self._missed = self._found = self._audited_at = 0.0

    def consult(
        self, sweep: Sweep, patches: Patches, now: Moment, prior: Prior | None, settings: Settings
    ) -> Evidence | None:
        """The evidence on a sweep's returns, or None if there is nothing to judge or nothing to judge it by."""
        views, depth, bins = self.views, patches.depth, self.views.bin_of_beam(sweep)[patches.beams]
        if now.driving:
            self._known_until[:] = 0.0
        static = np.abs(self._known[bins] - depth) < NOISE_MARGIN * settings.sensor_noise
        static &= self._known_until[bins] > now.time
        asked = (~static).nonzero()[0]
        evidence = None
        if len(asked) and len(views.slots):
            age, travel = views.since(now)
            allowed = slack((age * (age < RECENT))[:, None], depth[asked], settings)
            sight = views.look(views.slots[:, None], patches.points[asked], np.array(now), allowed, settings)
            mapped = prior(patches.points[asked]) if prior else None
            arrived, deep, plain = np.zeros((3, len(depth)), bool)
            reliable = self._missed + FADING_PRIOR < FADING * self._found
            static[asked], arrived[asked], deep[asked], plain[asked] = _vote(
                sight, age, reliable | (travel == 0), mapped, settings
            )
            if now.driving:
                self._audit(sight, (static * patches.width)[asked], now.time)
            self._known[bins[asked]] = np.where(static[asked], depth[asked], self._known[bins[asked]])
            evidence = Evidence(static, arrived, deep, plain, asked, sight, age, travel, reliable)
        self._known_until[bins[static]] = now.time + KNOWN_TIME
        return evidence

    def _audit(self, sight: Sight, width: Floats, now: float) -> None:
        """Add up the metres of static surface that the views found, and that they got nothing back from."""
        decay, self._audited_at = math.exp((self._audited_at - now) / FADING_MEMORY), now
        self._missed = decay * self._missed + float((sight.through & sight.silent).sum(0) @ width)
        self._found = decay * self._found + float(sight.occupied.sum(0) @ width)


def _vote(
    sight: Sight, age: Floats, trusted: Mask, mapped: tuple[Mask, Mask] | None, settings: Settings
) -> tuple[Mask, Mask, Mask, Mask]:
    """Static, arrived, deep and plain. The silence of a view counts only if it is `trusted`."""
    votes = sight.through * np.where(sight.silent, (SILENT_VOTE * trusted)[:, None], 1.0)
    free, far = votes.sum(0), (votes * (sight.clearance > DEEP * settings.object_width)).sum(0)
    occupied = sight.occupied.sum(0)
    static = (occupied >= max(2, QUORUM * len(age))) & sight.occupied[: np.count_nonzero(age > STATIC_AGE)].any(0)
    if mapped is not None:
        structure, open_space = mapped
        free, far = free + MAP_VOTE * open_space, far + MAP_VOTE * open_space
        occupied, static = occupied + MAP_VOTE * structure, static | structure
    needed = np.maximum(occupied, 2 * SILENT_VOTE)
    arrived = free > needed
    return static & ~arrived, arrived, far > needed, far > np.maximum(needed, QUORUM * MOST_VIEWS)
