"""The walls, the floor and the sensor's path over a whole run, in bounded memory. Positions are complex."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from pmbm_tracker.arrays import Floats, Places
from pmbm_tracker.geometry.neighbours import Neighbours
from pmbm_tracker.geometry.pose import Pose, as_complex, as_xy
from pmbm_tracker.result import Result
from pmbm_tracker.scan import Scan, returns
from pmbm_tracker.view.panel import INK, PATH, UNSEEN

PERIOD = 0.2  # s; between the scans that are used, at first.
CELL = 0.04  # m; of the walls, at first.
MOST_CELLS, MOST_VIEWS, MOST_PLACES = 100_000, 400, 5000  # Past these, the detail is halved.
CORNERS = 240  # Of the polygon that stands for one scan's view.
STAYS = 2  # Scans that must have a return in a cell for it to be a wall.
RECENT = 2.0  # s; a lidar that was heard longer ago could be anywhere.
TRAVEL = 2.0  # m; a sensor that goes farther has seen more than its last grid can tell.


class Restarts:
    """Joins the parts of a run. A restart begins the tracker's own frame anew, and may change the fixed frame too."""

    def __init__(self) -> None:
        self.drift = Pose()
        """As `Result.drift` of the latest step, but from the own frame of the run's first part."""
        self.to_first = Pose()
        """From the latest step's fixed frame to the first step's."""
        self._from_first = Pose()
        """From the first part's own frame to the latest part's."""
        self._frame, self._stamp = "", math.inf
        self._lidars: dict[str, tuple[float, Pose, Pose]] = {}
        """Each one's latest stamp, its pose in the first part's own frame, and the motion that led there."""

    def add(self, result: Result, scan: Scan | None, frame: str, restart_gap: float) -> bool:
        """Take a step in the fixed frame of this name. False if nothing tells where the earlier parts lie in it."""
        gap, is_joined = result.stamp - self._stamp, True
        self._lidars = {name: each for name, each in self._lidars.items() if abs(result.stamp - each[0]) < RECENT}
        if frame != self._frame and self._stamp < math.inf:
            if is_joined := bool(scan and scan.frame in self._lidars):  # The lidar has gone on as it went.
                assert scan
                _, pose, motion = self._lidars[scan.frame]
                drift = Pose.of(scan.pose) @ (pose @ motion).inverse()
                self.to_first = self.to_first @ self.drift @ drift.inverse()
                self._from_first = result.drift.inverse() @ drift
        elif gap > restart_gap:  # Odometry has counted on. When time goes back, a recording has begun again.
            self._from_first = result.drift.inverse() @ self.drift
        self._frame, self._stamp, self.drift = frame, result.stamp, result.drift @ self._from_first
        if scan:
            pose = self.drift.to(Pose.of(scan.pose))
            before = self._lidars[scan.frame][1] if scan.frame in self._lidars else pose
            self._lidars[scan.frame] = result.stamp, pose, before.to(pose)
        return is_joined


class Overview:
    """Gathers in the tracker's own frame, where scan matching keeps the walls sharp however odometry drifts."""

    def __init__(self) -> None:
        self._cell, self._cells = CELL, np.zeros(0, complex)
        self._counts: Any = np.zeros(0)
        self._due: dict[str, float] = {}
        self._views: list[Places] = []
        self._places: list[complex] = []
        self._view_gap = self._place_gap = 1
        self._scans = 0

    def add(self, result: Result, scan: Scan, time: float, drift: Pose) -> None:
        """`drift` is that of `Restarts`."""
        if time < self._due.get(scan.frame, time):
            return
        self._due = {frame: due for frame, due in self._due.items() if due > time} | {scan.frame: time + 0.9 * PERIOD}
        back, points, origin = drift.inverse(), as_complex(returns(scan)), Pose.of(scan.pose).shift
        self._add_walls(back.apply(_without_objects(points, result)))
        if self._scans % self._place_gap == 0 and scan.frame == min(self._due):
            self._places.append(back.apply(origin))
        if self._scans % self._view_gap == 0:
            self._views.append(back.apply(_view(origin, points)).astype(np.complex64))
        self._scans += 1
        if len(self._places) > MOST_PLACES:
            self._places, self._place_gap = self._places[::2], 2 * self._place_gap
        if len(self._views) > MOST_VIEWS:
            self._views, self._view_gap = self._views[::2], 2 * self._view_gap

    @property
    def travelled(self) -> bool:
        return any(abs(place - self._places[0]) > TRAVEL for place in self._places)

    def walls(self, drift: Pose, share: float = 0.0) -> Floats:
        """(n, 2) in the fixed frame: the cells that had a return in at least this share of the scans."""
        least = max(min(STAYS, self._scans), share * self._scans)
        return as_xy(drift.apply(self._cells[self._counts >= least] * self._cell))

    def path(self, drift: Pose) -> Floats:
        return as_xy(drift.apply(np.array(self._places, complex)))

    def draw(self, axes: Axes, drift: Pose) -> None:
        axes.plot(*self.walls(drift).T, ".", color=INK, markersize=1.3, markeredgewidth=0, zorder=1.5)
        axes.plot(*self.path(drift).T, **PATH, zorder=1.6)
        if self.travelled:
            floor = [as_xy(drift.apply(view)) for view in self._views]
            axes.add_collection(PolyCollection(floor, facecolor="white", linewidth=0, zorder=0.5), autolim=False)
            axes.set_facecolor(UNSEEN)

    def _add_walls(self, points: Places) -> None:
        seen = np.unique(np.round(points / self._cell))
        self._tally(np.concatenate([self._cells, seen]), np.concatenate([self._counts, np.ones(len(seen))]))
        if len(self._cells) > MOST_CELLS:
            self._cell *= 2
            self._tally(np.round(self._cells / 2), self._counts)

    def _tally(self, cells: Any, counts: Floats) -> None:
        order = np.argsort(cells, kind="stable")  # Most are in order already, which this sort is quick at.
        cells, first = cells[order], np.ones(len(cells), bool)
        first[1:] = cells[1:] != cells[:-1]
        self._cells, self._counts = cells[first], np.bincount(first.cumsum() - 1, counts[order])


def _without_objects(points: Places, result: Result) -> Places:
    tracks = result.tracks
    if not (len(tracks) and len(points)):
        return points
    centres = tracks.x + 1j * tracks.y
    track = list(map(Neighbours(list(centres)).nearest, points.tolist()))
    return points[np.abs(points - centres[track]) > tracks.length[track]]


def _view(origin: complex, points: Places) -> Places:
    """A polygon round what was seen: in each narrow sector, out to the nearest return, and nowhere if there is none."""
    sector = np.rint(np.angle(points - origin) * (CORNERS / (2 * np.pi))).astype(int) % CORNERS
    depth = np.full(CORNERS, np.inf)
    np.minimum.at(depth, sector, np.abs(points - origin))
    return origin + np.where(depth < np.inf, depth, 0) * np.exp(2j * np.pi * np.arange(CORNERS) / CORNERS)
