"""Places the scans of all the lidars of a platform in one tracking frame."""

from logging import INFO

from pmbm_tracker.arrays import Mask
from pmbm_tracker.errors import Note
from pmbm_tracker.lidar.locating.egomotion import AT_REST, LOST, LOST_WARNING, Motion, Platform
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.lidar.sweep import Located, Sweep
from pmbm_tracker.scan import MOST_LIDARS, Scan
from pmbm_tracker.settings import Settings


class Localiser:
    """For each scan: `locate`, and once the foreground is known, `learn`.

    The tracking frame starts as the fixed frame, and neither drifts nor jumps with that.
    """

    def __init__(self) -> None:
        self._announced = AT_REST
        self._platform = Platform()
        self._motions: dict[str, Motion] = {}

    def locate(self, scan: Scan, time: float, objects: Objects, settings: Settings) -> Located:
        motion = self._motions.pop(scan.frame, None) or Motion(self._platform, scan, time)
        self._motions[scan.frame] = motion
        if len(self._motions) > MOST_LIDARS:
            del self._motions[next(iter(self._motions))]
        sweep = motion.locate(scan, time, objects, settings)
        platform, status = self._platform, f"sensor is {motion.status}"
        if motion.status not in (AT_REST, self._announced):  # Stopping and going on is no news.
            self._announced = motion.status
            platform.notes.append(Note(LOST_WARNING) if motion.status == LOST else Note(f"The {status}.", INFO))
        notes, platform.notes = tuple(platform.notes), []
        warning = next(filter(None, (each.warning for each in self._motions.values())), "")
        return Located(sweep, motion.ego, platform.to_fixed, f"the {status}", warning, notes)

    def learn(self, sweep: Sweep, moving: Mask, settings: Settings) -> None:
        """Keep the sweep just located for later matches, without the beams that are `moving`."""
        if settings.background and settings.scan_matching:
            self._motions[sweep.sensor].learn(moving)
