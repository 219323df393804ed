"""A ray-casting simulator of planar lidars, with exact truth.

scene = Scene(8.0, [Person(walk((3, -4), (3, 0, 2.0), (3, 4)))], walls=room(-6, -6, 6, 6))
for scan, truth in scene.run():
    ...
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat
from typing import Literal

import numpy as np

from pmbm_tracker.arrays import Floats, Ints
from pmbm_tracker.evaluation.bodies import Body, Car, Disc, Person, Segment, room, wall
from pmbm_tracker.evaluation.raycast import cast_shapes, cast_walls
from pmbm_tracker.evaluation.routes import Route, arc, walk
from pmbm_tracker.evaluation.truth import truth_rows
from pmbm_tracker.lidar.scan import Scan

__all__ = ["Car", "Disc", "Lidar", "Person", "Robot", "Scene", "arc", "room", "walk", "wall"]

MIN_RETURNS = 3  # An object with fewer returns than this in a scan is not `visible`: it could be noise.
MIXING_DEPTH = (0.1, 1.5)  # m; the steps in range over which a beam on an edge blends the two echoes.
ODOMETRY_STEP = 0.05  # s; between readings of the wheels.


@dataclass(frozen=True)
class Lidar:
    """A planar lidar. Angles are in radians."""

    beams: int = 720
    fov: float = math.tau
    rate: float = 10.0
    """Scans a second."""
    range_min: float = 0.05
    range_max: float = 20.0
    noise: float = 0.01
    """Standard deviation of a range."""
    dropout: float = 0.0
    """Chance that a return is lost."""
    mixed_pixels: float = 0.0
    """Chance that a beam at an edge reads a range between the near surface and the far one."""
    mount: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """x, y and yaw on the robot."""
    sweep_time: float = 0.0
    """Seconds that all the beams take; 0 for a snapshot."""
    delay: float = 0.0
    """Time of the first scan."""
    frame: str = "laser"

    @property
    def increment(self) -> float:
        """The angle between beams. A full circle does not repeat its first beam."""
        return self.fov / (self.beams if math.isclose(self.fov, math.tau) else self.beams - 1)


@dataclass(frozen=True)
class Robot:
    """What carries the lidars. Without odometry, the fixed frame is the robot's own."""

    route: Route = field(default_factory=lambda: walk((0, 0)))
    odometry: Literal["exact", "drifting", "none"] = "exact"
    spin: float = 0.0
    """Radians a second, on top of the route's heading."""
    drift: float = 0.03
    """Drifting odometry errs by this share of each distance and turn, and veers by a third of it in rad/m."""

    def poses(self, times: Floats) -> Floats:
        """(n, 3) its true x, y and yaw."""
        return self.route.poses(times) + np.outer(times, (0.0, 0.0, self.spin))


@dataclass(frozen=True)
class Scene:
    """A world and its sensors. An object's id is its place in `objects`, counted from 1."""

    duration: float
    objects: Sequence[Body] = ()
    walls: Sequence[Segment] = ()
    pillars: Sequence[tuple[float, float, float]] = ()
    """x, y and radius."""
    lidars: Sequence[Lidar] = (Lidar(),)
    robot: Robot | None = None
    """None: the lidars' mounts are fixed in the world."""
    seed: int = 0
    epoch: float = 0.0
    """The stamp of time 0."""
    preset: str = "people"
    """The tracker's preset for these objects."""
    match: float = 0.5
    """The distance in metres within which a track counts as being on one of these objects."""

    @property
    def has_odometry(self) -> bool:
        return self.robot is not None and self.robot.odometry != "none"

    def run(self) -> Iterator[tuple[Scan, np.recarray]]:
        """Each scan of each lidar in order of time, with the truth at its stamp. Every run is the same."""
        random = np.random.default_rng(self.seed)
        schedules = (
            zip(np.arange(lidar.delay, self.duration - 1e-9, 1 / lidar.rate), repeat(index))
            for index, lidar in enumerate(self.lidars)
        )
        for time, index in heapq.merge(*schedules):
            yield self._observe(self.lidars[index], float(time), random)

    def odometry(self, times: Floats) -> Floats:
        """(n, 3) the robot's x, y and yaw in the fixed frame, as its odometry reports them."""
        if self.robot is None or self.robot.odometry == "none":
            return np.zeros((len(times), 3))
        poses = self.robot.poses(times)
        if self.robot.odometry == "drifting":
            readings, errors = self._odometry_errors
            poses += np.column_stack([np.interp(times, readings, error) for error in errors])
        return poses

    @cached_property
    def _odometry_errors(self) -> tuple[Floats, Floats]:
        """(k,) times and (3, k) the errors then: wheels of the wrong size and spacing, that also slip at random."""
        assert self.robot is not None
        times = np.arange(0.0, self.duration + 1.0, ODOMETRY_STEP)
        moves = np.diff(self.robot.poses(times), axis=0)
        random = np.random.default_rng([self.seed, 1])
        scale, turn, veer = self.robot.drift * (random.choice([-1, 1], (3, 1)) + random.normal(size=(3, len(moves))))
        shifts = moves[:, 0] + 1j * moves[:, 1]
        yaw_error = np.cumsum(turn * moves[:, 2] + veer / 3 * np.abs(shifts))
        error = np.cumsum(shifts * ((1 + scale) * np.exp(1j * yaw_error) - 1))
        return times, np.pad([error.real, error.imag, yaw_error], ((0, 0), (1, 0)))

    def _observe(self, lidar: Lidar, time: float, random: np.random.Generator) -> tuple[Scan, np.recarray]:
        delays = np.arange(lidar.beams) * (lidar.sweep_time / lidar.beams)
        base = self.robot.poses(time + delays) if self.robot else np.zeros((lidar.beams, 3))
        present = [i for i, body in enumerate(self.objects) if body.appear <= time < body.vanish]
        bodies = [self.objects[i] for i in present]
        states = np.reshape([body.route.at(time) for body in bodies], (-1, 6))

        ranges, owners = self._cast(lidar, _compose(base, lidar.mount), delays, bodies, states)
        ranges = _measure(lidar, ranges, random)
        returns = np.bincount(owners[np.isfinite(ranges) & (owners >= 0)], minlength=len(bodies))

        reported = self.odometry(time + delays[[0, -1]])
        first, last = (_matrix(pose) for pose in _compose(reported, lidar.mount))
        scan = Scan(
            stamp=self.epoch + time,
            ranges=ranges,
            angle_min=-lidar.fov / 2,
            angle_increment=lidar.increment,
            range_min=lidar.range_min,
            range_max=lidar.range_max,
            time_increment=lidar.sweep_time / lidar.beams,
            scan_time=1 / lidar.rate,
            frame=lidar.frame,
            pose=first if self.has_odometry or any(lidar.mount) else None,
            end_pose=last if self.has_odometry and lidar.sweep_time else None,
            has_odometry=self.has_odometry,
        )
        turn = reported[0, 2] - base[0, 2]
        rotation = _matrix((0.0, 0.0, turn))[:2, :2]
        truth = truth_rows(
            scan.stamp,
            ids=np.add(present, 1),
            xy=(states[:, :2] - base[0, :2]) @ rotation.T + reported[0, :2],
            velocity=states[:, 3:5] @ rotation.T,
            yaw=states[:, 2] + turn,
            spread=np.reshape([body.spread() for body in bodies], (-1, 2)),
        )
        truth["visible"] = returns >= MIN_RETURNS
        return scan, truth

    def _cast(
        self, lidar: Lidar, sensor: Floats, delays: Floats, bodies: list[Body], states: Floats
    ) -> tuple[Floats, Ints]:
        """The true range of each beam from its own (n, 3) sensor pose, and the body that it meets, or -1."""
        angles = sensor[:, 2] - lidar.fov / 2 + lidar.increment * np.arange(lidar.beams)
        beams = sensor[:, :2], np.column_stack([np.cos(angles), np.sin(angles)])
        rows = [(x, y, 0.0, radius, radius, False, 0.0, 0.0, -1) for x, y, radius in self.pillars]
        for index, (body, state) in enumerate(zip(bodies, states, strict=True)):
            rows += [(*shape, state[3], state[4], index) for shape in body.shapes(state)]
        table = np.reshape(rows, (-1, 9))
        to_shapes, shape = cast_shapes(*beams, delays, table[:, :6], table[:, 6:8])
        to_walls = cast_walls(*beams, np.reshape(self.walls, (-1, 4)))
        owners = np.append(table[:, 8], -1).astype(int)
        return np.minimum(to_shapes, to_walls), np.where(to_shapes < to_walls, owners[shape], -1)


def _measure(lidar: Lidar, ranges: Floats, random: np.random.Generator) -> Floats:
    """What the lidar reports for the true ranges: inf for no return, and -inf for one that is too close."""
    if lidar.mixed_pixels:
        with np.errstate(invalid="ignore"):
            step = np.append(np.diff(ranges), 0.0)
        edge = (np.abs(step) > MIXING_DEPTH[0]) & (np.abs(step) < MIXING_DEPTH[1])
        mixed = edge & (random.random(len(ranges)) < lidar.mixed_pixels)
        ranges = ranges + np.where(mixed, step, 0.0) * random.random(len(ranges))
    ranges = ranges + random.normal(0.0, lidar.noise, len(ranges))
    ranges[(ranges >= lidar.range_max) | (random.random(len(ranges)) < lidar.dropout)] = np.inf
    ranges[ranges <= lidar.range_min] = -np.inf
    return ranges


def _compose(poses: Floats, mount: Sequence[float]) -> Floats:
    """(n, 3) the poses of something mounted at x, y, yaw on each of the (n, 3) poses."""
    (x, y, yaw), cos, sin = mount, np.cos(poses[:, 2]), np.sin(poses[:, 2])
    return poses + np.column_stack([cos * x - sin * y, sin * x + cos * y, np.full(len(poses), yaw)])


def _matrix(pose: Floats | Sequence[float]) -> Floats:
    x, y, yaw = pose
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array([[cos, -sin, 0, x], [sin, cos, 0, y], [0, 0, 1, 0], [0, 0, 0, 1]])
