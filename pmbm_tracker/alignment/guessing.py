"""First guesses of where one lidar is in the frame of another, by consensus, as in RANSAC.

If two lidars each see a walker go the same distance in the same time, that may be one person, and the two ends of the
walk then give a transform. A good guess also lays the walkers of other times on one another.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pmbm_tracker.alignment.observing import Observed
from pmbm_tracker.arrays import Floats, Ints, Places
from pmbm_tracker.geometry.pose import Pose

SAME_PERSON = 0.35
"""Metres within which two lidars place one person. Two people keep farther apart."""
LEAST_BASE = 0.6
"""Metres. A shorter walk gives no direction."""
BASE_TIMES = 1.0, 3.0
"""Seconds between the two ends of a walk. The longer gives a better direction, if the view lasts so long."""
CLOCK_OFFSETS = 0.0, -0.5, 0.5, -1.0, 1.0
"""Seconds by which the clocks are supposed to differ. In half the step, a walker goes less than `SAME_PERSON`."""
GUESSES_EACH = 2
"""For each such offset and each way up: the best, and the best that takes other walkers for the same."""
MOST_VOTERS, MOST_WALKS = 200, 400
"""Sightings that judge the guesses, and walks that are tried."""


class Mount(NamedTuple):
    """How the own frame and the clock of one lidar, the child, relate to those of another, the parent."""

    pose: Pose
    mirrored: bool = False
    """Whether the child is the other way up, so that its y axis is reversed before the `pose` is applied."""
    clock_offset: float = 0.0
    """Seconds to add to the child's stamps."""

    def apply(self, places: Places) -> Places:
        return np.asarray(self.pose.apply(np.conj(places) if self.mirrored else places))

    def inverse(self) -> "Mount":
        pose = self.pose.inverse()
        return Mount(_reflected(pose) if self.mirrored else pose, self.mirrored, -self.clock_offset)

    def __matmul__(self, first: "Mount") -> "Mount":
        pose = self.pose @ (_reflected(first.pose) if self.mirrored else first.pose)
        return Mount(pose, self.mirrored != first.mirrored, self.clock_offset + first.clock_offset)


def _reflected(pose: Pose) -> Pose:
    return Pose(pose.shift.conjugate(), -pose.yaw)


def evenly(count: int, most: int) -> Ints:
    """Up to `most` indices below `count`, evenly spread."""
    return np.linspace(0, count - 1, min(count, most)).astype(int)


def sightings(lidar: Observed, most: int) -> tuple[Ints, Ints]:
    """The rows and columns of an even choice of its walkers."""
    rows, columns = np.nonzero(lidar.ids)
    chosen = evenly(len(rows), most)
    return rows[chosen], columns[chosen]


def guesses(parent: Observed, child: Observed) -> Iterator[tuple[int, Mount]]:
    """Mounts that are worth refining, each with the number of the child's sightings that vote for it."""
    rows, columns = sightings(child, MOST_VOTERS)
    stamps = child.stamps[rows]
    voters = child.to_own(child.walkers[rows, columns], stamps)
    for offset in CLOCK_OFFSETS:
        walks = np.concatenate([_walks(parent, child, rows, columns, offset, time) for time in BASE_TIMES], axis=1)
        walks, others = walks[:, evenly(walks.shape[1], MOST_WALKS)], parent.walkers_at(stamps + offset)[1]
        for mirrored in (False, True) * bool(walks.size):
            start, end, places = (np.conj(each) if mirrored else each for each in (*walks[2:], voters))
            yaws = np.angle((walks[1] - walks[0]) / (end - start))
            shifts = (walks[0] + walks[1] - np.exp(1j * yaws) * (start + end)) / 2
            moved = np.exp(1j * yaws)[:, None] * places + shifts[:, None]
            votes = np.any([np.abs(moved - column) < SAME_PERSON for column in others.T], axis=0)
            counts = votes.sum(axis=1)
            for _ in range(GUESSES_EACH):
                best = int(counts.argmax())
                yield int(counts[best]), Mount(Pose(complex(shifts[best]), float(yaws[best])), mirrored, offset)
                apart = np.abs(moved - moved[best])[:, votes[best]].sum(axis=1) > 2 * SAME_PERSON * counts[best]
                counts = counts * apart


def _walks(parent: Observed, child: Observed, rows: Ints, columns: Ints, offset: float, time: float) -> Places:
    """(4, n) walks of equal length from these sightings on: start and end for the parent, then for the child."""
    stamps = child.stamps[rows]
    ours, theirs = _ends(parent, stamps + offset, time), _ends(child, stamps, time)[:, np.arange(len(rows)), columns]
    walks = np.array(np.broadcast_arrays(*ours, *theirs[..., None])).reshape(4, -1)
    lengths = np.abs(walks[1::2] - walks[::2])
    return walks[:, (lengths.min(axis=0) > LEAST_BASE) & (np.abs(lengths[0] - lengths[1]) < SAME_PERSON)]


def _ends(lidar: Observed, stamps: Floats, time: float) -> Places:
    """(2, n, columns) the walkers at the stamps, and the same people so much later, or NaN."""
    (rows, starts), (later, ends) = lidar.walkers_at(stamps), lidar.walkers_at(stamps + time)
    same = lidar.ids[rows][:, :, None] == lidar.ids[later][:, None, :]
    return np.array([starts, np.where(same.any(axis=2), np.take_along_axis(ends, same.argmax(axis=2), 1), np.nan)])
