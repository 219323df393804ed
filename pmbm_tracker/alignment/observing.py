"""Tracks the scans of one lidar on their own, and keeps the walkers and the walls that it saw.

Positions are complex numbers, x + iy. The lidar's *own frame* is level, and moves with it. Its *room* is the frame in
which the walls stand still, as scan matching finds it.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pmbm_tracker.arrays import Floats, Ints, Mask, Places
from pmbm_tracker.geometry import rigid
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.lidar.seeing.comparing import WALKING_SPEED, flat_surfaces, thinned
from pmbm_tracker.lidar.sweep import Sweep
from pmbm_tracker.scan import Scan
from pmbm_tracker.settings import Settings
from pmbm_tracker.tracker import Tracker

LEAST_WALK = 0.8
"""Metres that a track's path must span. One on furniture stays within a body's length."""
STRIDE_TIME = 0.8
"""Seconds over which a velocity is measured, so that the swing of the legs cancels."""
KEYFRAME_PERIOD = 0.5
"""Seconds between the sweeps that are kept."""
SHORTEST_WALL = 0.3
"""Metres. Anything shorter has no direction that two lidars would agree on."""
WIDEST_POST = 0.15
"""Metres. The middle of anything wider depends on the side from which it is seen."""
LONGEST_WAIT = 0.15
"""Seconds for which a walker is taken to go straight on: over half the period of a slow lidar."""


class Keyframe(NamedTuple):
    """One sweep, in the room: its static points, those of them on walls, their normals, and its posts."""

    stamp: float
    sweep: Sweep
    points: Places
    walls: Places
    normals: Places
    posts: Places


@dataclass(frozen=True, eq=False)
class Observed:
    """What one lidar saw. There is a row for each scan, in order of time, and a column for each walker in it."""

    stamps: Floats
    walkers: Places
    """In the room. NaN fills the rows."""
    velocities: Places
    ids: Ints
    path: tuple[Floats, Places, Floats]
    """Seconds since the first stamp, and the lidar's place and unwrapped yaw in the room at each."""
    keyframes: list[Keyframe]

    def to_room(self, places: Places, stamps: Floats | float, later: float = 0.0) -> Places:
        """From the own frame, so many seconds after the stamps."""
        shift, rotation = self._pose(stamps, later)
        return places * rotation + shift

    def to_own(self, places: Places, stamps: Floats | float, later: float = 0.0) -> Places:
        shift, rotation = self._pose(stamps, later)
        return (places - shift) / rotation

    def _pose(self, stamps: Floats | float, later: float) -> tuple[Places, Places]:
        """Time counts from the start, since a small step of `later` would be lost in a stamp."""
        times, places, yaws = self.path
        elapsed = stamps - self.stamps[0] + later
        return np.asarray(np.interp(elapsed, times, places)), np.exp(1j * np.interp(elapsed, times, yaws))

    def walkers_at(self, stamps: Floats) -> tuple[Ints, Places]:
        """The row of the nearest scan to each stamp, and its walkers in the own frame, moved on to that stamp."""
        rows = nearest(self.stamps, stamps)
        waits = (stamps - self.stamps[rows])[:, None]
        places = np.where(np.abs(waits) < LONGEST_WAIT, self.walkers[rows] + waits * self.velocities[rows], np.nan)
        return rows, self.to_own(places, stamps[:, None])


def nearest(stamps: Floats, wanted: Floats) -> Ints:
    """The index of the nearest of the rising `stamps` to each that is wanted."""
    return np.searchsorted((stamps[1:] + stamps[:-1]) / 2, wanted)


def levelled(pose: Floats) -> Floats:
    """(4, 4) only the roll and the pitch of a pose."""
    tilt = rigid.matrix(rigid.planar(0.0, 0.0, -Pose.of(pose).yaw)) @ pose
    tilt[:3, 3] = 0.0
    return tilt


def observe(scans: Iterable[Scan], settings: Settings) -> Observed:
    """Of the scans' poses only the roll and the pitch are used, since the rest is what may be wrong."""
    tracker = Tracker(settings)
    poses: dict[float, tuple[float, Pose]] = {}
    tracks: dict[int, dict[float, complex]] = {}
    keyframes: dict[float, Keyframe] = {}
    for scan in scans:
        tilt = None if scan.pose is None else levelled(scan.pose)
        result = tracker.step(replace(scan, pose=tilt, end_pose=None, has_odometry=False))
        posterior = tracker.posterior
        if not (posterior and posterior.located and posterior.foreground):
            continue
        sweep, pose = posterior.located.sweep, result.drift.inverse()
        poses[scan.stamp] = scan.stamp + float(sweep.delay.mean()), pose
        seen = result.tracks[np.isin(result.tracks.id, result.track_ids)]
        for number, place in zip(seen["id"].tolist(), pose.apply(seen["x"] + 1j * seen["y"]), strict=True):
            tracks.setdefault(number, {})[scan.stamp] = place
        if (slot := scan.stamp // KEYFRAME_PERIOD) not in keyframes:
            static = sweep.hit & ~posterior.foreground.moving
            points = thinned(sweep, static)
            walls, normals = flat_surfaces(points, sweep.origin, SHORTEST_WALL)
            keyframes[slot] = Keyframe(scan.stamp, sweep, points, walls, normals, _posts(sweep, static))
    stamps = np.array(sorted(poses))
    times, shifts, yaws = zip(*((time, *pose) for time, pose in map(poses.__getitem__, stamps)), strict=True)
    path = np.array(times) - stamps[0], np.array(shifts), np.unwrap(yaws)
    return Observed(stamps, *_walkers(stamps, tracks), path, [keyframes[slot] for slot in sorted(keyframes)])


def _posts(sweep: Sweep, static: Mask) -> Places:
    """The centres of the thin things, such as the legs of tables, that stand clear of what is on either side."""
    steps = np.diff(sweep.depth)
    edges = np.flatnonzero(np.abs(steps) > WIDEST_POST)
    in_front = (steps[edges[:-1]] < 0) & (steps[edges[1:]] > 0)
    first, last = edges[:-1][in_front] + 1, edges[1:][in_front]
    ends = sweep.points[[first, last]] - sweep.origin
    widths, middles = np.abs(ends[1] - ends[0]), ends.mean(axis=0)
    return np.asarray(sweep.origin + middles[static[first] & static[last] & (widths < WIDEST_POST)])


def _walkers(stamps: Floats, tracks: dict[int, dict[float, complex]]) -> tuple[Places, Places, Ints]:
    """The places, velocities and ids of the tracks while they walk."""
    rows: list[list[tuple[complex, complex, int]]] = [[] for _ in stamps]
    for number, track in tracks.items():
        times, places = map(np.array, zip(*sorted(track.items()), strict=True))
        if np.hypot(np.ptp(places.real), np.ptp(places.imag)) < LEAST_WALK:
            continue
        before, after = np.clip(times + [[-STRIDE_TIME / 2], [STRIDE_TIME / 2]], times[0], times[-1])
        velocities = (np.interp(after, times, places) - np.interp(before, times, places)) / (after - before)
        for row, place, velocity in zip(nearest(stamps, times), places, velocities, strict=True):
            if abs(velocity) > WALKING_SPEED:
                rows[row].append((place, velocity, number))
    width = max(1, *map(len, rows))
    table = np.array([row + [(np.nan, 0j, 0)] * (width - len(row)) for row in rows], complex)
    return table[..., 0], table[..., 1], table[..., 2].real.astype(int)
