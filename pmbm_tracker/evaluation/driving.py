"""A simulated robot that drives along the x axis as fast as a speed limit lets it, and the scenes that it passes."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pmbm_tracker.evaluation.bodies import Person, Segment, wall
from pmbm_tracker.evaluation.buildings import APPROACH, crossing
from pmbm_tracker.evaluation.routes import Route, walk
from pmbm_tracker.evaluation.simulator import Lidar, Robot, Scene
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.pipeline.governor import Governor
from pmbm_tracker.scan import Scan
from pmbm_tracker.settings import Settings
from pmbm_tracker.tracker import Tracker

ROBOT = Settings(max_speed=1.8, braking=1.5, robot_width=0.5)
ACCELERATION = 1.0  # m/s²
LIDAR = Lidar(beams=450, range_max=8.0)
FINISH, PATIENCE = 5.0, 60.0  # A pass goes from x = -APPROACH to so many m, and is given up after so many seconds.
WARM_UP = 0.8  # s; for which the lidar runs before the robot sets off.
HEADWAY = 6.0  # s; the mean time between the people of a scene. They take no notice of the robot.
LAG = 1.5  # m; by which a follower is behind.


class Moment(NamedTuple):
    time: float
    x: float
    speed: float
    truth: np.recarray


class Drive(NamedTuple):
    scene: Scene
    is_followed: bool = False

    def run(self, limit: Callable[[Scan], float]) -> Iterator[Moment]:
        """From rest at time 0. The `limit` that a scan gives acts one period after the scan is taken."""
        scene, period, x, speed, wish = self.scene, 1 / LIDAR.rate, -APPROACH, 0.0, 0.0
        trail, first = [x, x], -round(WARM_UP / period)
        for step in range(first, round(PATIENCE / period)):
            time = step * period
            robot = Robot(Route(np.array([[x, 0.0], [x + speed, 0.0]]), 1.0, time))
            behind = Route(np.column_stack([np.array(trail) - LAG, np.zeros(len(trail))]), period, (first - 1) * period)
            objects = [*scene.objects, *[Person(behind)] * self.is_followed]
            now = replace(scene, duration=time + period / 2, objects=objects, lidars=[replace(LIDAR, delay=time)])
            ((scan, truth),) = replace(now, robot=robot, seed=1000 * scene.seed + step - first, epoch=PATIENCE).run()
            yield Moment(time, x, speed, truth)
            speed += min(max(wish - speed, -ROBOT.braking * period), ACCELERATION * period)
            wish, x = limit(scan) * (step >= 0), x + speed * period
            trail.append(x)
            if x > FINISH:
                return


def governed(settings: Settings) -> Callable[[Scan], float]:
    """The limit that the node would publish for each scan, with no plan."""
    governor = Governor(tracker := Tracker(settings))

    def limit(scan: Scan) -> float:
        governor.update(tracker.step(scan), Pose.of(scan.pose))
        return governor.limit()

    return limit


def blind_crossing(seed: int) -> Drive:
    """Two corridors, each 1.4 to 2.2 m wide. People walk along the other one."""
    random = np.random.default_rng(seed)
    ours, theirs = random.uniform(0.7, 1.1, 2)
    people = []
    for arrival in _arrivals(random):
        x, side, speed = random.uniform(-1, 1) * (theirs - 0.35), random.choice([-9, 9]), random.uniform(1.0, 1.6)
        people.append(_passer(walk((x, side), (x, -side), speed=speed, start=arrival - 9 / speed)))
    return Drive(Scene(PATIENCE, people, crossing(ours, theirs), seed=seed))


def side_doors(seed: int) -> Drive:
    """A corridor 2 to 3 m wide, with three open doors. People come out of one, cross, and walk off along the wall."""
    random = np.random.default_rng(seed)
    half, people = random.uniform(1.0, 1.5), []
    doors = [(middle + random.uniform(-0.5, 0.5), random.choice([-1, 1])) for middle in (-4, -0.5, 3)]
    for arrival in _arrivals(random):
        (x, side), speed, way = doors[random.integers(3)], random.uniform(0.9, 1.4), random.choice([-1, 1])
        lane = -side * (half - 0.3)
        stops = (x + random.uniform(-2, 2), side * (half + 3)), (x, side * (half + 0.5)), (x, lane), (12 * way, lane)
        people.append(_passer(walk(*stops, speed=speed, start=arrival - 3)))
    walls = [each for side in (-1, 1) for each in _wall_with_doors(side * half, [x for x, s in doors if s == side])]
    return Drive(Scene(PATIENCE, people, walls, seed=seed))


def follower(seed: int) -> Drive:
    """A plain corridor, with someone who keeps up with the robot."""
    half = np.random.default_rng(seed).uniform(1.0, 1.5)
    return Drive(Scene(PATIENCE, [], _corridor(half), seed=seed), is_followed=True)


def oncoming(seed: int, aside: float = 0.55) -> Drive:
    """A corridor 2.4 to 3.6 m wide, along which people come towards the robot. They keep `aside` m off its line."""
    random = np.random.default_rng(seed)
    half, people = random.uniform(1.2, 1.8), []
    for arrival in _arrivals(random):
        y, speed = random.choice([-1, 1]) * random.uniform(aside, half - 0.3), random.uniform(1.0, 1.6)
        people.append(_passer(walk((14, y), (-12, y), speed=speed, start=arrival - 14 / speed + 2)))
    return Drive(Scene(PATIENCE, people, _corridor(half), seed=seed))


def head_on(seed: int) -> Drive:
    """The same, but they walk anywhere across the corridor, and straight through the robot."""
    return oncoming(seed, aside=0.0)


def demo(seed: int = 0) -> Scene:
    """The robot slows for a blind crossing, and lets someone pass there. Its time counts from the `WARM_UP`."""
    walkers = [[_passer(walk((0.3, 9), (0.3, -9), start=start))] for start in (-1.3, WARM_UP - 1.3)]
    scene = Scene(PATIENCE, walkers[0], crossing(0.9, 0.9), seed=seed)
    moments = list(Drive(scene).run(governed(ROBOT)))
    route = Route(np.array([(each.x, 0.0) for each in moments]), 1 / LIDAR.rate)
    return replace(scene, duration=route.end, objects=walkers[1], lidars=[LIDAR], robot=Robot(route))


def _arrivals(random: np.random.Generator) -> list[float]:
    return random.uniform(0, PATIENCE, random.poisson(PATIENCE / HEADWAY)).tolist()


def _passer(route: Route) -> Person:
    return Person(route, appear=route.start, vanish=route.end)


def _corridor(half: float) -> list[Segment]:
    return _wall_with_doors(half, []) + _wall_with_doors(-half, [])


def _wall_with_doors(y: float, doors: list[float]) -> list[Segment]:
    """Along x. The doors are 1 m wide, and the rooms behind them 4 m deep."""
    ends = [-20.0, *(x + half for x in doors for half in (-0.5, 0.5)), 20.0]
    back = y + math.copysign(4.0, y)
    stretches = [wall((a, y), (b, y)) for a, b in zip(ends[::2], ends[1::2], strict=True)]
    return [side for each in stretches for side in each] + wall((-20, back), (20, back))
