"""An episode is a run of scans with a label for each beam, and what the tracker is told of it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pmbm_tracker.arrays import Ints
from pmbm_tracker.evaluation.bodies import Body, Car, Person
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.learning.random_objects import Frame
from pmbm_tracker.lidar.locating.localiser import Localiser
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.lidar.sweep import Egomotion, Sweep
from pmbm_tracker.result import Grid
from pmbm_tracker.scan import Scan
from pmbm_tracker.settings import Settings

UNKNOWN, CASTOR, PRESUMED_STATIC, STATIC, MOVING, RESTING, STANDING, ANNOTATED = range(-3, 5)
"""The labels; those above `STATIC` are of objects. An object is resting some time after it was last seen to move, and a
person who has never been seen to is standing. Someone is annotated whom hindsight missed, and a truth file gives.
What never moves in a recording with people in it is only presumed static. The castor of a bed is no object, but one
scan cannot tell it from a leg."""
REST_TIME = 8.0  # s
LEFT_TIME = 14.0  # s; a box that has stood for so long is furniture again.
SLOWEST = 0.12  # m/s
PLAIN_SWAY = 0.007  # m


@dataclass(frozen=True)
class Episode:
    scans: list[Scan]
    labels: list[Ints]
    settings: Settings
    map: Grid | None = None

    def located(self) -> Iterator[tuple[Sweep, Egomotion, Pose, Ints]]:
        """Each scan as the tracker places it, the way to the fixed frame, and the labels in the sweep's order."""
        localiser = Localiser()
        for scan, labels in zip(self.scans, self.labels, strict=True):
            sweep, ego, to_fixed, *_ = localiser.locate(
                scan, scan.stamp - self.scans[0].stamp, Objects(), self.settings
            )
            labels = in_other_order(scan, labels)
            yield sweep, ego, to_fixed, labels
            localiser.learn(sweep, (labels == MOVING) | (labels == RESTING) | (labels == CASTOR), self.settings)


def labelled(
    run: Iterable[tuple[Scan, np.recarray, Ints]],
    objects: Sequence[Body],
    settings: Settings,
    mapped: bool = False,
    at_rest: bool = False,
) -> Iterator[tuple[Scan, Ints, Ints]]:
    """Each scan of a simulation, with the label and the id of each beam. Ids past the `objects` are of distractors."""
    stages = np.array(
        [[STATIC] * 4, *(_stages(body, settings, mapped, at_rest) for body in objects), [STATIC] * 4], np.int8
    )
    moved_at = np.full(len(stages), -np.inf)
    for scan, truth, ids in run:
        seen = np.bincount(ids, minlength=len(objects) + 1).take(truth["id"], mode="clip") > 0
        moving = (np.hypot(truth["vx"], truth["vy"]) > SLOWEST) & seen & (truth["id"] <= len(objects))
        moved_at[truth["id"][moving]] = scan.stamp
        stage = np.searchsorted([REST_TIME, LEFT_TIME, np.inf], scan.stamp - moved_at, "right")
        yield scan, stages[np.arange(len(stages)), stage].take(ids, mode="clip"), ids


def _stages(body: Body, settings: Settings, mapped: bool, at_rest: bool) -> list[int]:
    """Its labels while it moves, once it has stopped, when it has stood for long, and if it has never moved.

    Until it moves, only a pair of legs can be told from furniture, or a torso that sways before a lidar at rest. The
    user may have told the tracker more: of everything by a map, or of torsos by `background: false`.
    """
    if isinstance(body, Frame):
        return [CASTOR, STATIC, STATIC, STATIC]
    if isinstance(body, Person):
        known = body.legs or mapped or not settings.background or (at_rest and body.sway > PLAIN_SWAY)
        return [MOVING, RESTING, RESTING, STANDING if known else UNKNOWN]
    if settings.outline == "box" or settings.object_width != Settings.object_width:  # Such things are what is sought.
        return [MOVING, RESTING, RESTING, STANDING if mapped else UNKNOWN]
    return [MOVING, UNKNOWN, STATIC if isinstance(body, Car) else UNKNOWN, UNKNOWN]


def in_other_order(scan: Scan, values: Ints) -> Ints:
    """From the order of a scan's beams to that of its sweep, or back."""
    upside_down = scan.pose is not None and scan.pose[2, 2] < 0
    return values[::-1] if (scan.angle_increment < 0) != upside_down else values
