"""The returns that confirmed tracks keep, so that an object which stops is not lost to the background."""

import numpy as np

from pmbm_tracker.arrays import Floats, Mask
from pmbm_tracker.lidar.evidence import Evidence, Prior
from pmbm_tracker.lidar.objects import MARGIN, Objects
from pmbm_tracker.lidar.patches import Patches
from pmbm_tracker.lidar.pose import as_complex
from pmbm_tracker.settings import Settings

PROBATION = 1.0
"""Seconds for which a track that has gone nowhere keeps its returns. It may be a false one."""
WITNESSED = 4
"""Scans beyond doubt after which a track is proven once it has gone its own width."""
FAR = 4.0
"""Object lengths after which any track is. A false one hops a shorter way, from one thing to the next."""
LEGS_TIME = 1.5
"""Seconds for which the sight of a pair of legs vouches for such a track."""
MOSTLY = 0.6
"""The share of a patch, not counting what is static, that must be within tracks for it to be theirs."""
FRINGE = 0.3
"""If no more than this share of a patch is not static, that is the edge of something static."""


class Custody:
    """Decides which tracks have a right to the returns within them."""

    def __init__(self) -> None:
        self.standing: dict[int, float] = {}
        """The ids of the tracks that only their legs vouch for, and when those were last seen."""
        self._witnessed: dict[int, int] = {}
        """For each track, the scans in which no error of pose could explain it."""

    def claim(
        self,
        patches: Patches,
        evidence: Evidence,
        objects: Objects,
        driving: bool,
        prior: Prior | None,
        settings: Settings,
    ) -> tuple[Mask, Mask]:
        """The returns that lie within a track with that right, and those of them that it keeps.

        A track that passes a wall does not keep the piece that its own shadow had hidden.
        """
        within, static = np.zeros(len(patches.beams), bool), evidence.static
        if not len(objects.ids):
            return within, within
        ids = objects.ids.tolist()
        self._witnessed = {each: self._witnessed.get(each, 0) for each in ids}
        witnessed = np.array(list(self._witnessed.values())) >= WITNESSED
        proven = objects.travelled > np.where(witnessed, settings.object_width, FAR * settings.object_length)
        if prior is not None:
            proven |= prior(as_complex(objects.centre))[1]
        spread = np.sqrt(objects.covariance[:, 0, 0] + objects.covariance[:, 1, 1])
        margin = MARGIN * settings.object_width + np.minimum(spread, MARGIN * settings.object_width)
        starting = (objects.travelled < settings.object_length) & (objects.still < PROBATION)
        if self.standing or starting.any():  # Where they stand was learned as static before they were found.
            standing = np.array([each in self.standing for each in ids])
            doubted = (static & patches.spread(patches.compact)).nonzero()[0]
            owner = objects.owners(patches.points[doubted], margin)
            advancing = patches.spread(patches.total(evidence.arrived) > 0)[doubted]
            static, proven = static.copy(), proven | standing
            static[doubted] = (owner < 0) | ~(standing[owner] | (starting[owner] & advancing))
        entitled = objects.still < np.where(proven, settings.settle_time, min(PROBATION, settings.settle_time))
        wanted = (~static).nonzero()[0]
        owner = objects.owners(patches.points[wanted], margin)
        within[wanted] = (owner >= 0) & entitled[owner]
        if not witnessed.all():
            seen = owner[(owner >= 0) & evidence.plain[wanted]] if driving else (objects.still < PROBATION).nonzero()[0]
            for index in set(seen.tolist()):
                self._witnessed[ids[index]] += 1
        inside, unexplained = patches.total(np.array([within, ~static]))
        free_standing = np.where(patches.compact, unexplained > FRINGE * patches.count, unexplained == patches.count)
        return within, within & (patches.spread(free_standing & (inside > MOSTLY * unexplained)) | evidence.arrived)

    def vouch(self, legs: Floats, objects: Objects, now: float, settings: Settings) -> None:
        """Note which of the tracks that have gone nowhere stand on these returns from pairs of legs."""
        self.standing = {each: time for each, time in self.standing.items() if now - time < LEGS_TIME}
        owners = objects.owners(legs, MARGIN * settings.object_width)
        owners = owners[owners >= 0]
        idle = (objects.travelled[owners] < 2 * settings.object_length) & (objects.still[owners] < settings.settle_time)
        self.standing |= dict.fromkeys(objects.ids[owners[idle]].tolist(), now)
