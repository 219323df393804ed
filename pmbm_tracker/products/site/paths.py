"""From the reported tracks to the paths that people took. Places are complex, x + iy, in the site's frame.

Tracks begin late, coast through shadows, drop out, and come back under another id. Counting them as they stand would
lose some crossings and count others twice, so those faults are mended first.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pmbm_tracker.arrays import Places
from pmbm_tracker.geometry.pose import Pose, as_complex
from pmbm_tracker.result import Placement, Result
from pmbm_tracker.settings import Settings

WAIT_TIME = 10.0
"""Seconds for which someone who is hidden or lost may turn up again. Then their track's own guess is taken."""
TRACE_TIME, TRACE_GAP = 3.0, 0.5
"""Seconds: how far a new track is followed back through the earlier returns, and the longest gap in those."""
LEAD_TIME = 0.3
"""Seconds for which someone is taken to have walked straight before their first return. Nobody comes from nowhere."""
HEIR_TIME, HEIR_SPREAD = 4.0, 0.4
"""A new track carries on a lost path of up to this many seconds ago, if it begins where that leads: within an object's
length, and this share of the typical speed for each second."""
CORRECTION_TIME = 0.2
"""A localiser's correction passes for someone's own motion if it is less than they walk in this many seconds."""
GAP_TIME, GAP_PERIODS = 2.5, 5
"""With no scan for so many seconds, and so many of the usual periods, a track's id no longer says who it is."""
RECOVERY_TIME = 1.0
"""Seconds after such a gap in which tracks still jump from one person to another. Paths wait, and are traced back."""
STANDING_SHARE = 0.3
"""Someone stands if they are slower than this share of the typical speed."""


class Fix(NamedTuple):
    time: float
    place: complex


@dataclass(eq=False)
class Walker:
    """One person, who may have had several ids."""

    id: int
    last: Fix
    """The end of the path so far."""
    velocity: complex
    """When they were last seen."""
    guesses: deque[Fix] = field(default_factory=deque)
    """Where their track has coasted since, or where they most likely wait."""
    first_seen: float = -math.inf


class Leg(NamedTuple):
    """A straight piece of a path. The first of a path has no length."""

    walker: Walker
    start: Fix
    end: Fix
    is_jump: bool = False
    """The site has moved, and the walker has not."""


class Paths:
    def __init__(self, settings: Settings, smoothed: bool = False) -> None:
        """A `smoothed` track does not coast: where it is hidden, hindsight has found its way."""
        self.walkers: dict[int, Walker] = {}
        """By id. From a gap in the scans until the tracks have recovered, the key is ~id, which no track has."""
        self.broken: list[Walker] = []
        """Those whom the latest step has failed to find again after a gap. Their paths end before it."""
        self.gap_start = -math.inf
        """The time of the last step before the latest gap."""
        self.places: list[complex] = []
        self.waiting: list[complex] = []
        """Of the latest step's tracks, and of its hidden people."""
        self._length, self._speed, self._smoothed = settings.object_length, settings.object_speed, smoothed
        self._returns: deque[tuple[Result, list[complex]]] = deque()
        """The steps that a new track is traced through, with the `places` of each in the tracker's own frame."""
        self._began = math.inf
        """The time of the first step, or of the first after the latest gap."""
        self._period, self._is_recovering = math.inf, False
        self._hid_before: set[int] = set()
        """The ids of those who were hidden when the latest gap began."""

    def add(self, result: Result, placement: Placement) -> list[Leg]:
        """The legs that this step has made certain."""
        now, to_site = result.time, placement.pose.inverse()
        legs = list(self._follow_jump(placement.jump)) if placement.jump not in (None, Pose()) else []
        legs += self._notice_gap(now)
        rows = np.asarray(result.tracks)[["id", "x", "y", "vx", "vy", "hidden"]].tolist()
        self.places, self._began = [to_site.apply(complex(x, y)) for _, x, y, *_ in rows], min(self._began, now)
        turn, room = Pose(0j, to_site.yaw), to_site @ result.drift
        seen = {id for id, *_, hidden in rows if self._smoothed or not hidden}
        self.broken = []
        if self._is_recovering and now < self._began + RECOVERY_TIME:
            self._returns.append((result, []))
            return legs
        if self._is_recovering:
            legs += self._keep_hidden(result, to_site)
        for (id, _, _, vx, vy, _), place in zip(rows, self.places, strict=True):
            fix, velocity = Fix(now, place), turn.apply(complex(vx, vy))
            if id not in self.walkers:
                if id not in seen and self.gap_start > -math.inf and now < self._began + WAIT_TIME:
                    continue  # It may have coasted through the gap.
                legs += self._begin(id, self._trace_back(fix, velocity, room), velocity, seen)
            walker = self.walkers[id]
            if id not in seen:
                walker.guesses.append(fix)
            else:
                walker.guesses.clear()
                walker.velocity = velocity
                legs.append(_go(walker, fix))
        if self._is_recovering:
            self.broken = [self.walkers.pop(key) for key in list(self.walkers) if key < 0]
            self._is_recovering = False
        hidden = {each.id: to_site.apply(complex(each.x, each.y)) for each in result.hidden if each.id in self.walkers}
        for id, place in hidden.items():
            if self._smoothed and not self.walkers[id].guesses:
                self.walkers[id].guesses.append(Fix(now, place))
            _wait(self.walkers[id], Fix(now, place), self._length)
        self.waiting = list(hidden.values())
        self._returns.append((result, list(map(room.inverse().apply, self.places))))
        while self._returns[0][0].time < now - TRACE_TIME:
            self._returns.popleft()
        return legs + self.take_guesses(now - WAIT_TIME)

    def take_guesses(self, until: float = math.inf) -> list[Leg]:
        """The legs along which tracks have coasted, up to a time."""
        legs = []
        for walker in self.walkers.values():
            while walker.guesses and walker.guesses[0].time <= until:
                legs.append(_go(walker, walker.guesses.popleft()))
        return legs

    def take_lost(self, now: float) -> list[Walker]:
        """Those who are waited for no longer."""
        lost = [id for id, each in self.walkers.items() if not each.guesses and each.last.time < now - WAIT_TIME]
        return self.broken + [self.walkers.pop(id) for id in lost if not self._is_recovering]

    def _notice_gap(self, now: float) -> list[Leg]:
        """If the scans have had a gap, end the paths at its start, and part them from their tracks."""
        if not self._returns:
            return []
        last = self._returns[-1][0]
        step, period = now - last.time, self._period
        self._period = min(step, 2 * period) or period  # One gap does not make it long.
        if step <= max(GAP_TIME, GAP_PERIODS * period):
            return []
        legs = self.take_guesses()
        if not self._is_recovering:
            self.gap_start, self._hid_before = last.time, set(self._hiding(last))
            self.walkers = {~id: walker for id, walker in self.walkers.items()}
        self._began, self._is_recovering = now, bool(self.walkers)
        self._returns.clear()
        return legs

    def _keep_hidden(self, result: Result, to_site: Pose) -> Iterator[Leg]:
        """Someone who is hidden at one place before and after a gap has stayed there."""
        for id, place in self._hiding(result).items():
            walker = self.walkers.get(~id)
            if walker and id in self._hid_before and abs(to_site.apply(place) - walker.last.place) < 2 * self._length:
                self.walkers[id] = self.walkers.pop(~id)
                yield _go(walker, Fix(self._began, walker.last.place))

    def _follow_jump(self, jump: Pose | None) -> Iterator[Leg]:
        assert jump is not None
        for walker in self.walkers.values():
            before, after = walker.last, Fix(walker.last.time, jump.apply(walker.last.place))
            walker.velocity = Pose(0j, jump.yaw).apply(walker.velocity)
            if abs(after.place - before.place) > CORRECTION_TIME * abs(walker.velocity):
                walker.last = after
                walker.guesses = deque(Fix(time, jump.apply(place)) for time, place in walker.guesses)
                yield Leg(walker, before, after, is_jump=True)

    def _trace_back(self, fix: Fix, velocity: complex, room: Pose) -> list[Fix]:
        """A new track's path so far, in order of time, by the earlier returns that were no other track's."""
        path = [fix]
        for result, tracked in reversed(self._returns):
            time, place = path[-1]
            if time - result.time > TRACE_GAP:
                break
            expected = place - velocity * (time - result.time)
            returns: Places = (room @ result.drift.inverse()).apply(as_complex(result.foreground))
            own = returns[np.abs(returns - expected) < 0.8 * self._length]
            for other in map(room.apply, tracked if len(own) else ()):
                own = own[np.abs(own - other) > np.abs(own - expected)]
            if len(own) and result.time < time:
                path.append(Fix(result.time, (expected + complex(own.mean())) / 2))
        return path[::-1]

    def _begin(self, id: int, path: list[Fix], velocity: complex, seen: set[int]) -> list[Leg]:
        """Carry on the path of someone who was lost nearby, or else begin a new one."""
        misfits = [(self._misfit(each, path, velocity), key) for key, each in self.walkers.items() if key not in seen]
        misfit, former = min(misfits, default=(math.inf, 0))
        if misfit < 1:
            self.walkers[id] = walker = self.walkers.pop(former)
            walker.id, path = id, [fix for fix in path if fix.time > walker.last.time]
            walker.guesses.clear()
            if former < 0 and self._has_stood(walker, path[0], velocity):
                path = [Fix(path[0].time, walker.last.place), *path]
        else:
            lead = min(LEAD_TIME, path[0].time - self._began)
            path = [Fix(path[0].time - lead, path[0].place - lead * velocity), *path]
            self.walkers[id] = walker = Walker(id, path[0], velocity, first_seen=path[1].time)
        return [_go(walker, fix) for fix in path]

    def _misfit(self, walker: Walker, path: list[Fix], velocity: complex) -> float:
        """How far a new path begins from where a lost one leads, as a share of what is allowed."""
        first = next((fix for fix in path if fix.time > walker.last.time), None)
        if first and walker.last.time <= self.gap_start and self._has_stood(walker, first, velocity):
            return 0.0
        if first is None or (gap := first.time - walker.last.time) > HEIR_TIME:
            return math.inf
        expected = walker.last.place + gap * (walker.velocity + velocity) / 2
        swerve = abs(velocity - walker.velocity) / (1.5 * self._speed)
        return math.hypot(abs(first.place - expected) / (self._length + HEIR_SPREAD * self._speed * gap), swerve)

    def _has_stood(self, walker: Walker, first: Fix, velocity: complex) -> bool:
        """Whether a path that begins after a gap is of someone who stands where this walker stood before it."""
        is_slow = max(abs(walker.velocity), abs(velocity)) < STANDING_SHARE * self._speed
        return is_slow and abs(first.place - walker.last.place) < self._length / 2

    def _hiding(self, result: Result) -> dict[int, complex]:
        """The places of those who wait out of sight, by id, in the fixed frame."""
        tracks = result.tracks
        standing = tracks[(tracks.hidden > 0) & (np.hypot(tracks.vx, tracks.vy) < STANDING_SHARE * self._speed)]
        return {int(each.id): complex(each.x, each.y) for each in (*standing, *result.hidden)}


def _wait(walker: Walker, fix: Fix, length: float) -> None:
    """Someone hidden is most likely at this fix. It replaces the places to which their track has coasted.

    Someone whose track faded in plain view was not seen to go anywhere, and waits only where they were.
    """
    if not walker.guesses or walker.guesses[0].place == walker.last.place:
        if abs(fix.place - walker.last.place) < 2 * length:
            walker.guesses.append(Fix(fix.time, walker.last.place))
        return
    if abs(walker.guesses[0].place - fix.place) > length:
        walker.guesses = deque(Fix(time, fix.place) for time, _ in walker.guesses)
    walker.guesses.append(Fix(fix.time, walker.guesses[0].place))


def _go(walker: Walker, fix: Fix) -> Leg:
    start, walker.last = walker.last, fix
    return Leg(walker, start, fix)
