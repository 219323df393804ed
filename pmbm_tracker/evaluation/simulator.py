"""A ray-casting simulator of planar lidars, with exact truth.

scene = Scene(8.0, [Person(walk((3, -4), (3, 0, 2.0), (3, 4)))], walls=room(-6, -6, 6, 6))
for scan, truth in scene.run():
    ...
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from pmbm_tracker.arrays import Floats, Ints, Mask
from pmbm_tracker.evaluation.bodies import Body, Car, Disc, Person, Segment, room, wall
from pmbm_tracker.evaluation.fixtures import Fixture, Post, Rays
from pmbm_tracker.evaluation.lidars import Lidar
from pmbm_tracker.evaluation.raycast import cast_posts, cast_shapes, cast_walls
from pmbm_tracker.evaluation.routes import Route, arc, walk
from pmbm_tracker.evaluation.truth import truth_rows
from pmbm_tracker.scan import Scan

__all__ = ["Car", "Disc", "Lidar", "Person", "Robot", "Scene", "arc", "room", "walk", "wall"]

MIN_RETURNS = 3  # An object with fewer returns than this in a scan is not `visible`: it could be noise.
STRAY = 0.2  # m; a return so far off the surface that its beam met is a mixed pixel, and of no object.
ODOMETRY_STEP = 0.05  # s; between readings of the wheels.
FLOOR_REFLECTANCE = 0.5


class Cast:
    """The objects that exist at one time. An object's id is its place among all of them, counted from 1."""

    def __init__(self, objects: Sequence[Body], time: float) -> None:
        self._time = time
        self._bodies = {number: body for number, body in enumerate(objects, 1) if body.appear <= time < body.vanish}
        self._states = np.reshape([body.route.at(time) for body in self._bodies.values()], (-1, 6))

    def ranges(self, origins: Floats, directions: Floats, delays: Floats) -> tuple[Floats, Ints, Floats]:
        """For each beam, the range, id and reflectance of the object that it meets; else inf, 0 and 1."""
        rows = []
        for (number, body), state in zip(self._bodies.items(), self._states, strict=True):
            lit = not any(start <= self._time < end for start, end in body.blackouts)
            rows += [(*shape, *state[3:5], number, body.reflectance * lit) for shape in body.shapes(state, self._time)]
        table = np.reshape(rows, (-1, 10))
        ranges, shape = cast_shapes(origins, directions, delays, table[:, :6], table[:, 6:8])
        return ranges, np.append(table[:, 8], 0).astype(int)[shape], np.append(table[:, 9], 1.0)[shape]

    def truth(
        self, stamp: float, ids: Ints, true: Sequence[float] = (0, 0, 0), told: Sequence[float] = (0, 0, 0)
    ) -> np.recarray:
        """A row for each object, given the `ids` of the returns. The robot's `true` pose is `told` otherwise."""
        states, turn = self._states, told[2] - true[2]
        rotation = _matrix((0.0, 0.0, turn))[:2, :2]
        truth = truth_rows(
            stamp,
            ids=np.array(list(self._bodies), int),
            xy=(states[:, :2] - true[:2]) @ rotation.T + told[:2],
            velocity=states[:, 3:5] @ rotation.T,
            yaw=states[:, 2] + turn,
            spread=np.reshape([body.spread() for body in self._bodies.values()], (-1, 2)),
        )
        truth["visible"] = np.bincount(ids, minlength=max(self._bodies, default=0) + 1)[truth.id] >= MIN_RETURNS
        truth["class"] = [body.kind for body in self._bodies.values()]
        return truth


@dataclass(frozen=True)
class Robot:
    """What carries the lidars. Without odometry, the fixed frame is the robot's own."""

    route: Route = field(default_factory=lambda: walk((0, 0)))
    odometry: Literal["exact", "drifting", "none"] = "exact"
    spin: float = 0.0
    """Radians a second, on top of the route's heading."""
    drift: float = 0.03
    """Drifting odometry errs by this share of each distance and turn, and veers by a third of it in rad/m."""
    body: Sequence[Post] = ()
    """The parts of it that its lidars can see, in its own frame."""
    pitch: Sequence[tuple[float, float]] = ((0.0, 0.0),)
    """Times, each with the radians by which its nose is up against the floor in view, as on a ramp."""
    lift: Sequence[tuple[float, float]] = ((0.0, 0.0),)
    """Times, each with the metres by which someone has lifted it off the floor."""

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
    fixtures: Sequence[Fixture] = ()

    @property
    def has_odometry(self) -> bool:
        return self.robot is not None and self.robot.odometry != "none"

    def run(self) -> Iterator[tuple[Scan, np.recarray]]:
        """Each scan of each lidar in order of arrival, with the truth at its first beam. Every run is the same."""
        return ((scan, truth) for scan, truth, _ in self.run_labelled())

    def run_labelled(self) -> Iterator[tuple[Scan, np.recarray, Ints]]:
        """The same, and for each beam the id of the object that its return is from, or 0."""
        random = np.random.default_rng(self.seed)
        schedule = [
            (time + lidar.latency, index, time)
            for index, lidar in enumerate(self.lidars)
            for time in np.arange(lidar.delay, self.duration - 1e-9, 1 / lidar.rate).tolist()
        ]
        for _, index, time in sorted(schedule):
            yield self._observe(self.lidars[index], time, random)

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

    def _observe(self, lidar: Lidar, time: float, random: np.random.Generator) -> tuple[Scan, np.recarray, Ints]:
        delays = np.arange(lidar.beams) * (lidar.sweep_time / lidar.beams)
        base = self.robot.poses(time + delays) if self.robot else np.zeros((lidar.beams, 3))
        origins, directions = _beams(lidar, base)
        robot = self.robot or Robot
        pitch, lift = (float(np.interp(time, *np.transpose(each))) for each in (robot.pitch, robot.lift))
        rays = Rays(origins, directions, lidar.height + lift, lidar.slopes(time, pitch), time)
        cast = Cast(self.objects, time)

        ranges, ids, reflectance = cast.ranges(origins, directions, delays)
        for other, its_reflectance in self._static_ranges(lidar, rays, random):
            nearer = other < ranges
            ranges, ids = np.minimum(ranges, other), ids * ~nearer
            reflectance = np.where(nearer, its_reflectance, reflectance)
        true, ranges = ranges, lidar.measure(ranges, reflectance, random)
        ids *= _is_of_surface(ranges, true)

        reported = self.odometry(time + lidar.stamp_offset + delays[[0, -1]])
        first, last = (_matrix(pose) for pose in _compose(reported, lidar.mount))
        scan = Scan(
            stamp=self.epoch + time + lidar.stamp_offset,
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
        return scan, cast.truth(scan.stamp, ids, base[0], reported[0]), ids

    def _static_ranges(
        self, lidar: Lidar, rays: Rays, random: np.random.Generator
    ) -> Iterator[tuple[Floats, Floats | float]]:
        """The ranges to each kind of thing that is no object, with its reflectance."""
        yield cast_walls(rays.origins, rays.directions, np.reshape(self.walls, (-1, 4))), 1.0
        yield cast_posts(rays.origins, rays.directions, self.pillars), 1.0
        yield np.where(rays.slopes < 0, rays.height / np.maximum(-rays.slopes, 1e-9), np.inf), FLOOR_REFLECTANCE
        for fixture in self.fixtures:
            yield fixture.cast(rays, random)
        if self.robot and self.robot.body:
            yield cast_posts(*_beams(lidar, np.zeros((lidar.beams, 3))), self.robot.body), 1.0
        if lidar.glints:
            anywhere = random.uniform(lidar.range_min, lidar.range_max, lidar.beams)
            yield np.where(random.random(lidar.beams) < lidar.glints, anywhere, np.inf), 1e3


def _is_of_surface(measured: Floats, true: Floats) -> Mask:
    return np.isfinite(measured) & np.isclose(measured, true, rtol=0.03, atol=STRAY)


def _beams(lidar: Lidar, base: Floats) -> tuple[Floats, Floats]:
    """The (n, 2) origins and directions of the beams, each fired from its own of the robot's (n, 3) poses."""
    sensor = _compose(base, lidar.mount)
    angles = sensor[:, 2] + lidar.yaw_error + lidar.bearings
    return sensor[:, :2], np.column_stack([np.cos(angles), np.sin(angles)])


def _compose(poses: Floats, mount: Sequence[float]) -> Floats:
    """(n, 3) the poses of something mounted at x, y, yaw on each of the (n, 3) poses."""
    (x, y, yaw), cos, sin = mount, np.cos(poses[:, 2]), np.sin(poses[:, 2])
    return poses + np.column_stack([cos * x - sin * y, sin * x + cos * y, np.full(len(poses), yaw)])


def _matrix(pose: Floats | Sequence[float]) -> Floats:
    x, y, yaw = pose
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array([[cos, -sin, 0, x], [sin, cos, 0, y], [0, 0, 1, 0], [0, 0, 0, 1]])


def graft(
    scans: Iterable[Scan], objects: Sequence[Body], lidar: Lidar | None = None, seed: int = 0
) -> Iterator[tuple[Scan, np.recarray, Ints]]:
    """Each real scan with simulated objects in it, their truth, and the id of the object that each beam met, or 0.

    The routes are in the scans' fixed frame, and their time counts from the first scan. Of the `lidar`, only the
    noise and the lost returns are used.
    """
    random, epoch = np.random.default_rng(seed), None
    for scan in scans:
        epoch = scan.stamp if epoch is None else epoch
        beams = np.arange(len(scan.ranges))
        first = np.eye(4) if scan.pose is None else scan.pose
        last = first if scan.end_pose is None else scan.end_pose
        poses = first[:2] + (last - first)[:2] * (beams / max(len(beams) - 1, 1))[:, None, None]
        angles = scan.angle_min + scan.angle_increment * beams
        directions = poses[:, :, 0] * np.cos(angles)[:, None] + poses[:, :, 1] * np.sin(angles)[:, None]
        directions /= np.hypot(*directions.T)[:, None]

        cast = Cast(objects, scan.stamp - epoch)
        ranges, ids, reflectance = cast.ranges(poses[:, :, 3], directions, scan.time_increment * beams)
        real = np.where(scan.ranges > max(scan.range_min, 0.0), scan.ranges, np.inf)
        met = (ranges < np.fmin(real, scan.range_max)) & (scan.ranges != -np.inf)
        fov = abs(scan.angle_increment) * max(len(beams) - 1, 1)
        model = replace(lidar or Lidar(), beams=len(beams), fov=fov, range_min=scan.range_min)
        measured = model.measure(np.where(met, ranges, real), reflectance, random)
        ids = ids * (met & _is_of_surface(measured, ranges))
        yield replace(scan, ranges=np.where(met, measured, scan.ranges)), cast.truth(scan.stamp, ids), ids
