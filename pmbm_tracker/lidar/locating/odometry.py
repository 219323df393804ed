"""One lidar's poses as tf reports them: their velocity, their likely error, and their jumps."""

from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.lidar.locating.offset import StampOffset
from pmbm_tracker.lidar.locating.timing import BRIEF, Timing
from pmbm_tracker.scan import Scan

ACCELERATION = 3.0
"""m/s^2, and rad/s^2: what a robot can do between two scans."""
FASTEST_TURN = 2.0
"""rad/s: what it can do at once."""
JUMP = 0.3
"""Metres or radians. A pose that is this much farther from the expected one than a robot can get has jumped."""
ERROR = 0.15
"""Standard deviation of wheel odometry over one scan, as a share of the motion. Turns are twice as bad."""
CROSS_TALK = 0.3
"""Radians of heading that are as uncertain as a metre driven, and the reverse."""
LEAST_ERROR = 0.01
"""Radians, and half as many metres: odometry's stamps are never exactly the lidar's."""


class Odometry:
    """Reads the poses of one lidar's scans."""

    def __init__(self, scan: Scan) -> None:
        self.stamped = Pose.of(scan.pose)
        """In the fixed frame, half way through the sweep, going by its stamp."""
        self.pose = self.stamped
        """The same, allowing for the `offset`."""
        self.offset = StampOffset()
        self.step = Pose()
        """The motion since the last scan."""
        self.velocity = Pose()
        """During the sweep, in the sensor's frame."""
        self.present = scan.has_odometry
        """Whether the pose follows the sensor's motion."""
        self.restarted = False
        """Whether it has just begun or ceased to, which leaves `step` a guess."""
        self.jumped = False
        self._pace: Pose | None = None

    def read(self, scan: Scan, now: float, elapsed: float, timing: Timing, expected: Pose) -> None:
        """Take a scan, when the sensor is thought to move at the velocity `expected`."""
        pose, duration, during = Pose.of(scan.pose), timing.declared, None
        if duration and scan.end_pose is not None:
            during = pose.to(Pose.of(scan.end_pose)).scaled(1 / duration)
            if self._is_jump(during.scaled(duration), abs(duration), expected):
                during = expected
            pose @= during.scaled(duration / 2)
        self.restarted, self.present = scan.has_odometry != self.present, scan.has_odometry
        self.step = expected.scaled(elapsed) if self.restarted else self.stamped.to(pose)
        self.stamped, self.jumped = pose, self._is_jump(self.step, elapsed, expected)
        if elapsed > 0:
            self._pace = None if self.restarted else self.step.scaled(1 / elapsed)
        if during is not None and abs(duration) > BRIEF * elapsed:
            self.velocity = during
        else:
            self.velocity = self._pace or expected
        if self.jumped or self.restarted:
            self.offset.forget_odometry()
        self.offset.add_odometry(now, pose)
        before, self.pose = self.pose, pose
        if shifted := self.offset.motion(now, timing.period):
            self.pose, self.velocity = shifted
            self.step = before.to(self.pose)

    def errors(self) -> tuple[float, float]:
        """Standard deviations of `step`, in metres and radians."""
        shift, turn = abs(self.step.shift), abs(self.step.yaw)
        return (
            LEAST_ERROR / 2 + ERROR * (shift + CROSS_TALK * turn),
            LEAST_ERROR + 2 * ERROR * (turn + CROSS_TALK * shift),
        )

    def _is_jump(self, step: Pose, seconds: float, expected: Pose) -> bool:
        """A step that is like the one before is no jump, however unexpected: the sensor was moving all along."""
        if self._pace is None:
            return False
        limit = JUMP + ACCELERATION * seconds**2 / 2
        return _surprise(step, expected, seconds) > limit and _surprise(step, self._pace, seconds) > limit


def _surprise(step: Pose, velocity: Pose, seconds: float) -> float:
    """The metres or radians by which a step differs from that at a velocity, beyond any sudden turn."""
    change = velocity.scaled(seconds).to(step)
    return max(abs(change.shift), abs(change.yaw) - FASTEST_TURN * seconds)
