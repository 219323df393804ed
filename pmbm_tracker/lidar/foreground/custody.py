"""The returns that confirmed tracks keep, so that an object which stops is not lost to the background."""

from dataclasses import dataclass

import numpy as np

from pmbm_tracker.arrays import Floats, Mask
from pmbm_tracker.geometry.pose import as_complex
from pmbm_tracker.lidar.foreground.evidence import Evidence, Prior
from pmbm_tracker.lidar.foreground.patches import Patches
from pmbm_tracker.lidar.foreground.views import OLDEST, Moment
from pmbm_tracker.lidar.objects import MARGIN, Objects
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


@dataclass(slots=True)
class _Record:
    """What has been seen of one track."""

    seen_at: float
    witnessed: int = 0
    """Scans in which no error of pose could explain it."""
    proven: bool = False
    """Whether it is known to be an object."""
    post: complex | None = None
    """Where it stands, if it is proven and has stopped."""


class Custody:
    """Decides which tracks have a right to the returns within them."""

    def __init__(self) -> None:
        self.standing: dict[int, float] = {}
        """The ids of the tracks that only their legs vouch for, and when those were last seen."""
        self._records: dict[int, _Record] = {}

    def claim(
        self,
        patches: Patches,
        evidence: Evidence,
        objects: Objects,
        now: Moment,
        prior: Prior | None,
        settings: Settings,
    ) -> tuple[Mask, Mask]:
        """The returns that lie within a track with that right, and those of them that it keeps.

        A track that passes a wall does not keep the piece that its own shadow had hidden.
        """
        within, static = np.zeros(len(patches.beams), bool), evidence.static
        if not len(objects.ids):
            return within, within
        records = self._update(objects, now, settings)
        proven = np.array([each.proven for each in records])
        if prior is not None:
            proven |= prior(as_complex(objects.centre))[1]
        spread = np.sqrt(objects.covariance[:, 0, 0] + objects.covariance[:, 1, 1])
        margin = MARGIN * settings.object_width + np.minimum(spread, MARGIN * settings.object_width)
        starting = (objects.travelled < settings.object_length) & (objects.still < PROBATION)
        if self.standing or starting.any():  # Where they stand was learned as static before they were found.
            standing = np.array([each in self.standing for each in objects.ids.tolist()])
            doubted = (static & patches.spread(patches.compact)).nonzero()[0]
            owner = objects.owners(patches.points[doubted], margin)
            advancing = patches.spread(patches.total(evidence.arrived) > 0)[doubted]
            static, proven = static.copy(), proven | standing
            static[doubted] = (owner < 0) | ~(standing[owner] | (starting[owner] & advancing))
        entitled = objects.still < np.where(proven, settings.settle_time, min(PROBATION, settings.settle_time))
        wanted = (~static).nonzero()[0]
        owner = objects.owners(patches.points[wanted], margin)
        within[wanted] = (owner >= 0) & entitled[owner]
        if now.driving:
            for index in set(owner[evidence.plain[wanted]].tolist()) - {-1}:
                records[index].witnessed += 1
        inside, unexplained = patches.total(np.array([within, ~static]))
        free_standing = np.where(patches.compact, unexplained > FRINGE * patches.count, unexplained == patches.count)
        if now.driving:  # Lone returns from a grazing wall travel along with the robot, and would feed a track.
            free_standing &= patches.count > 1
        return within, within & (patches.spread(free_standing & (inside > MOSTLY * unexplained)) | evidence.arrived)

    def vouch(self, legs: Floats, objects: Objects, now: float, settings: Settings) -> None:
        """Note which of the tracks that have gone nowhere stand on these returns from pairs of legs."""
        self.standing = {each: time for each, time in self.standing.items() if now - time < LEGS_TIME}
        owners = objects.owners(legs, MARGIN * settings.object_width)
        owners = owners[owners >= 0]
        idle = (objects.travelled[owners] < 2 * settings.object_length) & (objects.still[owners] < settings.settle_time)
        self.standing |= dict.fromkeys(objects.ids[owners[idle]].tolist(), now)

    def _update(self, objects: Objects, now: Moment, settings: Settings) -> list[_Record]:
        """The record of each object. A new track where a proven one stood, and was lost, is that object again."""
        records = []
        columns = (objects.ids, as_complex(objects.centre), objects.travelled, objects.still)
        for number, centre, travelled, still in zip(*(each.tolist() for each in columns), strict=True):
            if (record := self._records.get(number)) is None:
                self._records = {key: each for key, each in self._records.items() if now.time - each.seen_at < OLDEST}
                posts = (each.post for each in self._records.values() if each.post is not None)
                back = any(abs(post - centre) < settings.object_width for post in posts)
                record = self._records[number] = _Record(now.time, proven=back)
            record.witnessed += not now.driving
            needed = settings.object_width if record.witnessed >= WITNESSED else FAR * settings.object_length
            record.seen_at, record.proven = now.time, record.proven or travelled > needed
            record.post = centre if record.proven and PROBATION < still < settings.settle_time else None
            records.append(record)
        return records
