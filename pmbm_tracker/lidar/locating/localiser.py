"""Places the scans of all the lidars of a platform in one tracking frame."""

from logging import INFO

from pmbm_tracker.arrays import Mask
from pmbm_tracker.errors import Note
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.lidar.locating.motion import AT_REST, Motion, Platform
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.lidar.sweep import Moment, Sweep
from pmbm_tracker.scan import MOST_LIDARS, Scan
from pmbm_tracker.settings import Settings


class Localiser:
    """For each scan: `locate`, and once the foreground is known, `learn`.

    The tracking frame starts as the fixed frame, and neither drifts nor jumps with that.
    """

    def __init__(self) -> None:
        self._state = self._announced = AT_REST
        self._platform = Platform()
        self._motions: dict[str, Motion] = {}

    @property
    def status(self) -> str:
        """What the sensor is doing, in a short sentence."""
        return f"the sensor is {self._state}"

    @property
    def warning(self) -> str:
        """What is wrong with odometry, or nothing."""
        return next(filter(None, (motion.warning for motion in self._motions.values())), "")

    @property
    def to_fixed(self) -> Pose:
        """Takes the tracking frame to the fixed frame, as tf gives that at the last scan's stamp."""
        return self._platform.to_fixed

    def locate(self, scan: Scan, time: float, objects: Objects, settings: Settings) -> tuple[Sweep, Moment]:
        """The scan in the tracking frame, and how well its pose is known."""
        motion = self._motions.pop(scan.frame, None) or Motion(self._platform, scan, time)
        self._motions[scan.frame] = motion
        if len(self._motions) > MOST_LIDARS:
            del self._motions[next(iter(self._motions))]
        sweep = motion.locate(scan, time, objects, settings)
        self._state = motion.status
        if self._state not in (AT_REST, self._announced):  # Stopping and going on is no news.
            self._announced = self._state
            self._platform.notes.append(Note(f"The sensor is {self._state}.", INFO))
        return sweep, motion.moment

    def learn(self, sweep: Sweep, moving: Mask, settings: Settings) -> None:
        """Keep the sweep just located for later matches, without the beams that are `moving`."""
        if settings.background and settings.scan_matching:
            self._motions[sweep.sensor].learn(moving)

    def take_notes(self) -> list[Note]:
        """What has happened since the last call, as lines for the log."""
        notes, self._platform.notes = self._platform.notes, []
        return notes
