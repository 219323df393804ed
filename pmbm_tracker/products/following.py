"""Follows one person: through their track while it lasts, and to their next one after a loss.

Positions and velocities are complex, and are remembered in the tracker's own frame, which holds still.
"""

import cmath
import math
from collections import deque
from dataclasses import dataclass, replace
from logging import INFO

import numpy as np

from pmbm_tracker.clock import DEFAULT_PERIOD, LATE_LIMIT
from pmbm_tracker.errors import Note
from pmbm_tracker.geometry.neighbours import Neighbours
from pmbm_tracker.geometry.pose import Pose, as_complex
from pmbm_tracker.result import Result
from pmbm_tracker.scan import MOST_LIDARS
from pmbm_tracker.settings import Settings

AHEAD = math.radians(60.0)
"""Radians to either side of the robot's heading in which a person can be chosen."""
GLANCE = 0.25
"""Seconds in which every lidar has scanned once. Whoever was seen in that time is in view."""
LONGEST_LOSS = 5.0
"""Seconds. After this long the person may be anywhere in a room, and anyone may be in their place."""
BRIDGE_TIME = 1.0
"""Seconds for which someone without a track is taken to keep their pace."""
LARGEST = 3.0
"""Object lengths. Among several classes, a wheelchair may be followed, but not a forklift."""
WANDER = 0.4
"""The standard deviation of an unseen change of velocity in one second, as a share of `object_speed`."""
SURROUNDINGS = 20.0
"""Object lengths. Strangers are taken to be as dense as if all who were seen lately shared a square of this side."""
MAX_NOTES = 10
"""Log lines kept until they are taken."""
SLOWEST_COURSE = 0.2
"""m/s. Below this the direction of travel is noise, and the last one is kept."""


@dataclass(frozen=True)
class _Sighting:
    position: complex
    velocity: complex
    time: float

    def expected(self, time: float) -> complex:
        return self.position + self.velocity * min(time - self.time, BRIDGE_TIME)

    def likelihood(self, later: "_Sighting", settings: Settings) -> float:
        """The density per m² of this person at `later`, times how much better its velocity suits them than anyone.

        They may have gone on, or stopped anywhere on their way.
        """
        gone, speed = later.time - self.time, settings.object_speed
        way, offset = self.velocity * gone, later.position - self.position
        share = min(max((offset * way.conjugate()).real / (abs(way) ** 2 + 1e-12), 0.0), 1.0)
        spread = math.hypot(settings.object_length, WANDER * speed * gone)
        place = _normal(offset - share * way, spread) / (1 + abs(way) / (math.sqrt(math.tau) * spread))
        change = speed * min(WANDER * math.sqrt(1 + gone), 1.0)
        return place * _normal(later.velocity - self.velocity, change) / (_normal(later.velocity, speed) + 1e-300)


def _normal(offset: complex, deviation: float) -> float:
    return math.exp(-(abs(offset / deviation) ** 2) / 2) / (math.tau * deviation**2)


def _sightings(result: Result, time: float, settings: Settings) -> tuple[dict[int, _Sighting], list[int]]:
    """Every track by its id, and the ids of those in view. A track about to end has no return, yet is not hidden."""
    rows = np.asarray(result.tracks)[["id", "x", "y", "vx", "vy", "hidden", "class"]].tolist()
    rows = [row for row in rows if settings.by_class[row[-1]].object_length <= LARGEST * settings.object_length]
    still, turn = result.drift.inverse(), Pose(yaw=-result.drift.yaw)
    sightings = {
        id: _Sighting(still.apply(complex(x, y)), turn.apply(complex(vx, vy)), time) for id, x, y, vx, vy, *_ in rows
    }
    centres = Neighbours([complex(x, y) for _, x, y, *_ in rows])
    seen = {centres.nearest(point, settings.object_length) for point in as_complex(result.foreground).tolist()}
    return sightings, [id for index, (id, *_, hidden, _) in enumerate(rows) if index in seen and not hidden]


class Follower:
    """Call `update` with every result, whether or not anyone is followed."""

    def __init__(self) -> None:
        self.id: int | None = None
        """The latest track of the person followed."""
        self._asked = self._wanted = 0
        """The `follow_id` as last seen, and the same until `lock` or `release` overrules it."""
        self._seen: dict[int, _Sighting] = {}
        self._in_view: dict[int, _Sighting] = {}
        self._newcomers: dict[int, _Sighting] = {}
        """The first sightings of the tracks that have appeared since the person was last in view."""
        self._robot, self._course = Pose(), 0.0
        self._stamp, self._repeats, self._time = math.nan, 0, 0.0
        self._notes: deque[Note] = deque(maxlen=MAX_NOTES)

    @property
    def status(self) -> str:
        if self.id is None:
            return f"nobody, until track {self._wanted} is in view" if self._wanted else "nobody"
        return f"track {self.id}" if self.id in self._recent() else f"track {self.id}, out of view"

    def take_notes(self) -> list[Note]:
        """The log lines since the last call."""
        notes = list(self._notes)
        self._notes.clear()
        return notes

    def lock(self) -> bool:
        """Follow the nearest person ahead. If there is none, nothing changes."""
        places = {id: self._robot.inverse().apply(self._seen[id].position) for id in self._recent()}
        ahead = [(abs(place), id) for id, place in places.items() if abs(cmath.phase(place)) <= AHEAD]
        if ahead:
            self.id, self._newcomers, self._wanted = min(ahead)[1], {}, 0
            self._course = self._robot.yaw + cmath.phase(places[self.id])
        return bool(ahead)

    def release(self) -> None:
        self.id, self._wanted = None, 0

    def reset(self) -> None:
        """For when the tracker starts afresh, and earlier places mean nothing."""
        self._give_up("the tracker has restarted")
        self._seen, self._in_view = {}, {}

    def update(self, result: Result, robot: Pose, settings: Settings) -> Pose | None:
        """Where the person is and which way they go, if that is known. This and `robot` are in the fixed frame."""
        self._advance(result.stamp)
        self._robot = result.drift.inverse() @ robot
        tracks, seen = _sightings(result, self._time, settings)
        self._in_view = {id: tracks[id] for id in seen}
        if settings.follow_id != self._asked:
            self.id, self._asked, self._wanted = None, settings.follow_id, settings.follow_id
        if self._wanted in self._in_view and self.id != self._wanted:
            self.id, self._newcomers = self._wanted, {}
            self._course = cmath.phase(self._in_view[self._wanted].position - self._robot.shift)
            self._notes.append(Note(f"Following track {self.id}, as follow_id says.", INFO))
        if self.id is not None:
            self._search(self.id, tracks.get(self.id), settings)
        self._seen = {id: each for id, each in self._seen.items() if self._time - each.time <= LONGEST_LOSS}
        self._seen |= self._in_view
        if self.id is not None and self.id not in self._seen and self.id not in tracks:
            self._give_up(f"they have not been seen for {LONGEST_LOSS:g} s")
        target = None if self.id is None else self._target(tracks.get(self.id) or self._seen[self.id])
        return target and result.drift @ target

    def _recent(self) -> list[int]:
        return [id for id, each in self._seen.items() if self._time - each.time <= GLANCE]

    def _advance(self, stamp: float) -> None:
        """Several lidars may share a stamp, or lag behind one another. A stamp that stays for longer is stuck."""
        self._repeats = self._repeats + 1 if stamp == self._stamp else 0
        if stamp < self._stamp - LATE_LIMIT:
            self.reset()
        elif stamp <= self._stamp and self._repeats < MOST_LIDARS:
            return
        self._time += stamp - self._stamp if stamp > self._stamp else DEFAULT_PERIOD
        self._stamp = stamp

    def _search(self, followed: int, coasting: _Sighting | None, settings: Settings) -> None:
        """While the person is out of view, see whether a new track is theirs. Who was seen with them never is."""
        last = self._seen.get(followed)
        if followed in self._in_view or last is None:
            self._newcomers = {}
            return
        missing = {id: each for id, each in self._seen.items() if id not in self._in_view}
        expected = coasting.position if coasting else last.expected(self._time)
        for id, now in self._in_view.items():
            if id not in self._seen and max(missing, key=lambda id: missing[id].likelihood(now, settings)) == followed:
                self._newcomers[id] = now
            if self._hides(now, expected if coasting or self._crosses(now, settings) else last.position, settings):
                self._newcomers.pop(id, None)
        fits = [
            (last.likelihood(replace(first, velocity=self._in_view[id].velocity), settings), id)
            for id, first in self._newcomers.items()
            if id in self._in_view
            and (coasting is None or abs(self._in_view[id].position - expected) < settings.object_length)
        ]
        strangers = len(self._seen) / (SURROUNDINGS * settings.object_length) ** 2
        if fits and max(fits)[0] > strangers:
            del self._seen[followed]
            self.id, self._newcomers = max(fits)[1], {}
            self._notes.append(Note(f"Found the person followed again: track {followed} is now {self.id}.", INFO))

    def _hides(self, someone: _Sighting, place: complex, settings: Settings) -> bool:
        """Whether someone is between the robot and a place, and so is why nobody is seen there."""
        sight = place - self._robot.shift
        before = (place - someone.position) * cmath.rect(1.0, -cmath.phase(sight))
        return settings.object_length < before.real < abs(sight) and abs(before.imag) < settings.object_width

    def _crosses(self, someone: _Sighting, settings: Settings) -> bool:
        """Whether someone moves across the line of sight. One who does not may be the person, who has slowed down."""
        across = someone.velocity * cmath.rect(1.0, -cmath.phase(someone.position - self._robot.shift))
        return abs(across.imag) > WANDER * settings.object_speed

    def _target(self, last: _Sighting) -> Pose | None:
        if abs(last.velocity) > SLOWEST_COURSE:
            self._course = cmath.phase(last.velocity)
        return Pose(last.expected(self._time), self._course) if self._time - last.time <= BRIDGE_TIME else None

    def _give_up(self, why: str) -> None:
        if self.id is not None:
            self._notes.append(Note(f"No longer following track {self.id}: {why}.", INFO))
        self.id = None
