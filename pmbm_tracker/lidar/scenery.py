"""Which returns are not part of the static scene."""

from pmbm_tracker.arrays import Mask
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.lidar.foreground.background import Background
from pmbm_tracker.lidar.foreground.prior import MapPrior
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.lidar.scan import MOST_LIDARS
from pmbm_tracker.lidar.sweep import Moment, Sweep
from pmbm_tracker.settings import Settings


class Scenery:
    """The static scene. For each scan: `foreground`, and after the filter's update `learn`."""

    def __init__(self) -> None:
        self.map: MapPrior | None = None
        self._backgrounds: dict[str, Background] = {}

    def foreground(self, sweep: Sweep, now: Moment, to_fixed: Pose, objects: Objects, settings: Settings) -> Mask:
        """Which beams of the sweep end on something that is not static."""
        if not settings.background:
            return sweep.hit
        background, prior = self._backgrounds.pop(sweep.sensor, None), self.map
        if background is None or now.false_start or not background.suits(sweep):
            background = Background(sweep)
        self._backgrounds = dict([*self._backgrounds.items(), (sweep.sensor, background)][-MOST_LIDARS:])
        in_map = (lambda points: prior.at(to_fixed.apply(points))) if prior else None
        return background.foreground(sweep, objects, now, in_map, settings)

    def learn(self, sweep: Sweep, now: Moment, settings: Settings) -> None:
        """Remember the sweep just judged."""
        if settings.background:
            self._backgrounds[sweep.sensor].learn(sweep, now)
