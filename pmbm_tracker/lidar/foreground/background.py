"""Which returns of one lidar are not part of the static scene. docs/background.md explains the rules."""

import numpy as np

from pmbm_tracker.arrays import Mask
from pmbm_tracker.lidar.foreground.custody import Custody
from pmbm_tracker.lidar.foreground.evidence import Evidence, Memory, Prior
from pmbm_tracker.lidar.foreground.legs import LARGEST_PERSON, leg_pairs
from pmbm_tracker.lidar.foreground.movers import movers
from pmbm_tracker.lidar.foreground.patches import Patches
from pmbm_tracker.lidar.foreground.views import Moment
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.lidar.sweep import Sweep
from pmbm_tracker.settings import Settings

LIMB = 0.12
"""Object widths of the thinnest intruder, which must stand free."""
BODY = 0.5
"""The same for one that touches something static."""
STEP_TIME = 0.25
"""Seconds in which a swinging leg leaves its place."""
CLEAR = 0.2
"""With less than this share of static returns, a patch is one thing, and intrudes as a whole."""


class Background:
    """The static scene as one lidar sees it. Lidars at different heights see different scenes."""

    def __init__(self, sweep: Sweep) -> None:
        self._memory, self._custody = Memory(sweep), Custody()
        self._patches: Patches | None = None
        self._tracked = np.zeros(0, bool)

    def suits(self, sweep: Sweep) -> bool:
        """Whether the lidar still has about the resolution that it began with."""
        return self._memory.views.suits(sweep)

    def foreground(self, sweep: Sweep, objects: Objects, now: Moment, prior: Prior | None, settings: Settings) -> Mask:
        """The beams whose returns intrude into free space, belong to a track, move, or look like legs."""
        result = np.zeros(len(sweep.hit), bool)
        patches = self._patches = Patches(sweep, settings) if sweep.hit.any() else None
        evidence = self._memory.consult(sweep, patches, now, prior, settings) if patches else None
        if patches is None or evidence is None:
            self._tracked = result[sweep.hit]
            return result
        within, kept = self._custody.claim(patches, evidence, objects, now, prior, settings)
        chosen = kept | _intruders(patches, evidence, now.driving and not prior, settings)
        chosen |= movers(sweep, patches, evidence, chosen, self._memory.views, now, settings)
        if (chosen != kept).any():
            chosen &= kept | ~patches.spread(patches.ragged())
        if (now.driving or self._custody.standing) and settings.object_length <= LARGEST_PERSON:
            legs = leg_pairs(sweep, patches, kept)
            self._custody.vouch(patches.points[legs], objects, now.time, settings)
            chosen |= legs & now.driving
        if now.driving and chosen.any():  # A platform that pitches cuts walls and the floor at ever new places.
            views = self._memory.views
            wall, echo = patches.walls(sweep, complex(*sweep.origin) - views.origin[views.slots[-1]], settings)
            chosen &= ~patches.spread(wall) & (kept | ~patches.spread(echo))
        self._tracked = chosen & within
        result[patches.beams[chosen]] = True
        return result

    def learn(self, sweep: Sweep, now: Moment) -> None:
        """Remember the sweep just judged. All but the returns of tracks count as static, so false alarms wear off."""
        if self._memory.views.due(now):
            static, loose = sweep.hit.copy(), np.zeros(0, complex)
            if (patches := self._patches) is not None:
                static[patches.beams[self._tracked]] = False
                loose = patches.points[patches.spread(patches.compact) & ~self._tracked]
            self._memory.views.keep(sweep, static, loose, now)


def _intruders(patches: Patches, evidence: Evidence, pitching: bool, settings: Settings) -> Mask:
    """The returns of whatever stands deep in space that was seen empty."""
    if not evidence.deep.any():
        return evidence.deep
    deep = fresh = evidence.deep
    if pitching:  # That bares the feet of chairs, which unlike the feet of people stay where they appeared.
        fresh = deep.copy()
        fresh[evidence.asked] &= ~evidence.sight.occupied[evidence.age > STEP_TIME].any(0)
    count, width, thin, static = patches.total(
        np.array([deep, deep * patches.width, fresh * patches.width, evidence.static])
    )
    body = width > BODY * settings.object_width
    mostly = (2 * count > patches.count) & (body | ((count >= 2) & (thin > LIMB * settings.object_width)))
    whole = mostly & patches.compact & (static < CLEAR * patches.count)
    return (patches.spread(whole) & ~evidence.static) | (patches.spread(mostly | body) & evidence.arrived)
