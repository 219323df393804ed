"""An episode is a run of scans with a label for each beam, and what the tracker is told of it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pmbm_tracker import Grid, Scan, Settings
from pmbm_tracker.arrays import Ints
from pmbm_tracker.evaluation.bodies import Body, Person
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.lidar.locating.localiser import Localiser
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.lidar.sweep import Beams, Moment, Sweep

UNKNOWN, STATIC, MOVING, RESTING, STANDING = range(-1, 4)
"""An object is resting some time after it was last seen to move. A person who has never been is standing."""
REST_TIME = 8.0  # s
SLOWEST = 0.12  # m/s


@dataclass(frozen=True)
class Episode:
    scans: list[Scan]
    labels: list[Ints]
    settings: Settings
    map: Grid | None = None

    def located(self) -> Iterator[tuple[Sweep, Moment, Pose, Ints]]:
        """Each scan as the tracker places it, the way to the fixed frame, and the labels in the sweep's order."""
        localiser = Localiser()
        for scan, labels in zip(self.scans, self.labels, strict=True):
            sweep, now = localiser.locate(scan, scan.stamp - self.scans[0].stamp, Objects(), self.settings)
            labels = in_other_order(scan, labels)
            yield sweep, now, localiser.to_fixed, labels
            localiser.learn(sweep, (labels == MOVING) | (labels == RESTING), self.settings)


def labelled(
    run: Iterable[tuple[Scan, np.recarray, Ints]], objects: Sequence[Body], told: type | None = None
) -> Iterator[tuple[Scan, Ints, Ints]]:
    """Each scan of a simulation, with the label and the id of each beam. Ids past the `objects` are of props.

    Until it moves, only a pair of legs can be told from furniture, unless the user has `told` the tracker more of
    bodies of some type: of all by a map, or of people by `background: false`.
    """
    known = (isinstance(body, told or ()) or (isinstance(body, Person) and body.legs) for body in objects)
    shaped = (STANDING if each else UNKNOWN for each in known)
    unmoved = np.array([STATIC, *shaped, STATIC], np.int8)
    moved_at = np.full(len(unmoved), -np.inf)
    for scan, truth, ids in run:
        moving = (np.hypot(truth.vx, truth.vy) > SLOWEST) & np.isin(truth.id, ids) & (truth.id <= len(objects))
        moved_at[truth.id[moving]] = scan.stamp
        labels = np.select([scan.stamp - moved_at < REST_TIME, moved_at > -np.inf], [MOVING, RESTING], unmoved)
        yield scan, labels.astype(np.int8).take(ids, mode="clip"), ids


def in_other_order(scan: Scan, values: Ints) -> Ints:
    """From the order of a scan's beams to that of its sweep, or back."""
    return values[::-1] if Beams.of(scan, 1.0).phase[0] else values
