"""Where the sensor is, and which of its returns are not part of the static scene."""

from pmbm_tracker.arrays import Floats, Mask
from pmbm_tracker.lidar.foreground.background import Background
from pmbm_tracker.lidar.foreground.prior import MapPrior
from pmbm_tracker.lidar.locating.motion import AT_REST, Motion, Platform
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.lidar.scan import MOST_LIDARS, Scan
from pmbm_tracker.lidar.sweep import Sweep
from pmbm_tracker.result import Grid
from pmbm_tracker.settings import Settings

__all__ = ["Objects", "Scenery"]


class Scenery:
    """The static scene. For each scan: `locate`, `foreground`, and after the filter's update `learn`.

    It works in the tracking frame, which starts as the fixed frame, and neither drifts nor jumps with that.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._state = self._announced = AT_REST
        self._platform = Platform()
        self._motions: dict[str, Motion] = {}
        self._backgrounds: dict[str, Background] = {}
        self._map: MapPrior | None = None
        self._time = 0.0

    @property
    def status(self) -> str:
        """What the sensor is doing, in a short sentence."""
        return f"the sensor is {self._state}"

    @property
    def to_fixed(self) -> tuple[float, float, float]:
        """The (x, y, yaw) that takes the tracking frame to the fixed frame, as tf gives that now."""
        shift, yaw = self._platform.to_fixed
        return shift.real, shift.imag, yaw

    def locate(self, scan: Scan, dt: float, objects: Objects) -> Sweep:
        """The scan in the tracking frame. It comes `dt` seconds after the last one of any lidar."""
        self._time += dt
        motion = self._motions.pop(scan.frame, None) or Motion(self._platform, scan, self._time)
        self._motions[scan.frame] = motion
        if len(self._motions) > MOST_LIDARS:
            oldest = next(iter(self._motions))
            del self._motions[oldest]
            self._backgrounds.pop(oldest, None)
        sweep = motion.locate(scan, self._time, objects, self.settings)
        self._state = motion.status
        if self._state not in (AT_REST, self._announced):  # Stopping and going on is no news.
            self._announced = self._state
            self._platform.notes.append(f"The sensor is {self._state}.")
        return sweep

    def foreground(self, sweep: Sweep, objects: Objects) -> Mask:
        """Which beams of the sweep just located end on something that is not static."""
        if not self.settings.background:
            return sweep.hit
        motion, background = self._motions[sweep.sensor], self._backgrounds.get(sweep.sensor)
        if background is None or motion.false_start or not background.suits(sweep):
            background = self._backgrounds[sweep.sensor] = Background(sweep)
        return background.foreground(sweep, objects, motion.moment, self._in_map if self._map else None, self.settings)

    def learn(self, sweep: Sweep, moving: Mask) -> None:
        """Remember the sweep just judged, of which `moving` was given to the filter."""
        if self.settings.background:
            motion = self._motions[sweep.sensor]
            self._backgrounds[sweep.sensor].learn(sweep, motion.moment)
            if self.settings.scan_matching:
                motion.learn(sweep.hit & ~moving)

    def take_notes(self) -> list[str]:
        """What has happened since the last call, as lines for the log."""
        notes, self._platform.notes = self._platform.notes, []
        return notes

    def set_map(self, grid: Grid) -> None:
        """Use an occupancy map in the fixed frame as a prior."""
        self._map = MapPrior(grid)

    def _in_map(self, points: Floats) -> tuple[Mask, Mask]:
        assert self._map is not None
        return self._map.at(self._platform.to_fixed.apply(points))
