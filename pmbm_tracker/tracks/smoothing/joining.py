"""Which pieces are of one object, and which way it went while unseen. Positions are complex numbers, x + iy."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from pmbm_tracker.arrays import Floats, Table
from pmbm_tracker.geometry.plane import unit
from pmbm_tracker.geometry.pose import as_complex, as_xy
from pmbm_tracker.lidar.seeing.grid import IntensityGrid
from pmbm_tracker.lidar.seeing.visibility import SURE_SHARE
from pmbm_tracker.lidar.seeing.walls import steps_to_wall
from pmbm_tracker.settings import Settings
from pmbm_tracker.settings.models import UNDER_WAY
from pmbm_tracker.tracks.smoothing.rts import IDENTITY, quadratic, transpose
from pmbm_tracker.tracks.smoothing.steps import DETECTION, Past
from pmbm_tracker.tracks.smoothing.trajectories import Trajectory, constant_velocity, smoothed

TIP = 12
"""The detections from which the state at either end of a piece is found."""
OVERLAP = 0.5
"""Seconds for which the filter may have held one object twice."""
NEWCOMERS = {True: 0.001, False: 0.02}
"""Objects that begin in a square of one object length: in enclosed space, and where one can come in unseen."""
NARROW = 6.0
"""Object lengths. A narrower shadow, as of a pillar or a person, is enclosed space."""
TRUST = (0.5, 2.0)
"""The log-odds that are added to a join which the filter made too, and the least that such a one has."""
WAIT_TIME, WANDER = 2.0, 0.25
"""Seconds in which half of those who can are apt to stop, and the share of the typical speed at which they stray."""
MISSES = 2.0
"""Nats for each second in which the scans see through the place where it would be."""
DETOURS = np.array([0.0, 0.5, -0.5, 1.0, -1.0, 2.0, -2.0])
"""Object lengths by which a way may bulge to the side, each at a cost of one nat."""
LOOKS = 10
"""The steps of a gap that are asked."""
COASTING = 1.0
"""Seconds for which one that is never seen again is carried on into a shadow."""
LONG_GAP, STRAY = 1.0, 1.0
"""A gap of more seconds gets waypoints, which the object keeps to within these object lengths over any one second."""


class Tips(NamedTuple):
    time: Floats
    m: Floats
    P: Floats

    @staticmethod
    def of(pieces: list[Trajectory], last: bool, settings: Settings) -> "Tips":
        series = [each.detections[-TIP:] if last else each.detections[:TIP] for each in pieces]
        states = smoothed(series, np.array([each.kind for each in pieces]), settings, adaptive=False)
        rows = [(part["time"][-last], each.m[-last], each.P[-last]) for part, each in zip(series, states, strict=True)]
        return Tips(*map(np.array, zip(*rows, strict=True)))


class Joiner:
    def __init__(self, past: Past, grid: IntensityGrid | None, settings: Settings) -> None:
        self._past, self._grid, self._settings = past, grid, settings

    def pairs(self, ended: list[Trajectory], begun: list[Trajectory], longest: float) -> list[tuple[int, int]]:
        """The likeliest set of joins, as indices. No gap is over `longest` seconds."""
        if not (ended and begun):
            return []
        ends, starts = Tips.of(ended, True, self._settings), Tips.of(begun, False, self._settings)
        gaps = starts.time - ends.time[:, None]
        first, last = ([each.detections["time"][i] for each in side] for side, i in ((ended, 0), (begun, -1)))
        in_order = (starts.time > np.array(first)[:, None]) & (last > ends.time[:, None])
        alike = np.array([each.kind for each in ended])[:, None] == [each.kind for each in begun]
        newcomers = np.log([NEWCOMERS[self._is_enclosed(each, 0, -WAIT_TIME)] for each in begun])
        log_odds = np.zeros(gaps.shape)
        for a, each in enumerate(ended):
            (some,) = (in_order[a] & alike[a] & (gaps[a] > -OVERLAP) & (gaps[a] < longest)).nonzero()
            settings, end = self._settings.by_class[each.kind], Tips(*(column[a] for column in ends))
            may_wait = len(some) > 0 and self._is_enclosed(each, -1, WAIT_TIME)
            by_motion = _log_density(end, Tips(*(each[some] for each in starts)), may_wait, settings) - newcomers[some]
            for b, value in zip(some[by_motion > 0].tolist(), by_motion[by_motion > 0].tolist(), strict=True):
                cost, _ = self._way(each.detections[-1], begun[b].detections[0], settings)
                log_odds[a, b] = max(value - cost, 0.0)
            if each.sequel in begun:
                b = begun.index(each.sequel)
                log_odds[a, b] = max(log_odds[a, b] + TRUST[0], TRUST[1])
        return [(a, b) for a, b in zip(*linear_sum_assignment(-log_odds), strict=True) if log_odds[a, b]]

    def waypoints(self, detections: Table, kind: int) -> Table:
        """For each long gap between these `DETECTION`s. Going by their velocities alone, it would be a wide loop."""
        found, settings = [np.zeros(0, DETECTION)], self._settings.by_class[kind]
        for before in np.flatnonzero(np.diff(detections["time"]) > LONG_GAP).tolist():
            a, b = detections[before : before + 2]
            if (steps := self._past.between(a["time"], b["time"])) and steps[0].coverage.visibility:
                rows = np.zeros(len(steps), DETECTION)
                rows["step"], rows["time"] = np.transpose([(step.number, step.time) for step in steps])
                rows["centre"] = as_xy(_ways(a, b, rows["time"], self._way(a, b, settings)[1])[0])
                rows["error"] = (STRAY * settings.object_length) ** 2 * len(steps) / (b["time"] - a["time"]) * IDENTITY
                unseen = np.minimum(rows["time"] - a["time"], b["time"] - rows["time"])
                rows["kind"], rows["bias"] = kind, (STRAY * settings.object_length) ** 2 * -np.expm1(-unseen / LONG_GAP)
                found.append(rows)
        return np.concatenate(found)

    def coasting_end(self, piece: Trajectory) -> float:
        """When one that is never seen again ends. It goes on while it is under way, hidden, and meets no wall."""
        (last,), (m,), _ = Tips.of([piece], True, self._settings)
        start, velocity, own = complex(*m[:2]), complex(*m[2:]), self._settings.by_class[piece.kind]
        if abs(velocity) < UNDER_WAY * own.object_speed:
            return last
        end = last
        for step in self._past.between(last, last + min(COASTING, last - piece.detections["time"][0])):
            view, place = step.coverage.visibility, start + velocity * (step.time - last)
            if not (view and step.coverage.watches(place)) or view.share(place, own.object_width / 2, 0.0) > SURE_SHARE:
                break
            if self._grid:
                front = place + own.object_width / 2 * velocity / abs(velocity)
                way = np.linspace(start, front, 2 + math.ceil(3 * abs(front - start) / self._grid.resolution)).tolist()
                if steps_to_wall(self._grid, way) < len(way):
                    break
            end = step.time
        return end

    def _is_enclosed(self, piece: Trajectory, end: int, seconds: float) -> bool:
        """Whether nothing could go far unseen from one end of a piece. By a door, anyone may come next."""
        tip, within = piece.detections[end], NARROW * self._settings.by_class[piece.kind].object_length
        steps = self._past.between(tip["time"] + min(seconds, 0), tip["time"] + max(seconds, 0), 3)
        views = [step.coverage.visibility for step in steps]
        return sum(not view or view.is_enclosed(complex(*tip["centre"]), within) for view in views) > len(views) / 2

    def _way(self, a: Table, b: Table, settings: Settings) -> tuple[float, Floats]:
        """The least cost, in nats, of going unseen between two detections, round walls; and that way's bulge."""
        steps, bulges = self._past.between(a["time"], b["time"]), DETOURS * settings.object_length
        if not steps:
            return 0.0, bulges[:1]
        if not steps[0].coverage.visibility:
            return -len(steps) * math.log1p(1e-9 - settings.detection_probability), bulges[:1]
        looks, gap = self._past.between(a["time"], b["time"], LOOKS), b["time"] - a["time"]
        cost = np.abs(DETOURS)
        for step, places in zip(looks, _ways(a, b, np.array([step.time for step in looks]), bulges).T, strict=True):
            if view := step.coverage.visibility:
                beyond = view.clearance(places, settings.object_width / 2)
                cost = cost + (beyond > settings.object_length / 2) * (MISSES * gap / len(looks))
        if self._grid:
            probes = 3 * (math.dist(a["centre"], b["centre"]) + 2 * bulges.max()) / self._grid.resolution
            ways = _ways(a, b, np.linspace(a["time"], b["time"], math.ceil(probes)), bulges)
            for i, way in enumerate(ways.tolist()):  # The cells are coarse, so either end may brush a wall.
                cost[i] += 1e3 * (steps_to_wall(self._grid, way) + steps_to_wall(self._grid, way[::-1]) < len(way))
        return float(cost.min()), bulges[[cost.argmin()]]


def _log_density(end: Tips, starts: Tips, may_wait: bool, settings: Settings) -> Floats:
    """Of each start if it carries on from the end, at its pace or after a halt, and in units of the object's length.

    Its velocity counts relative to a newcomer's.
    """
    T, length = starts.time - end.time, settings.object_length
    G, Q = constant_velocity(np.abs(T), False)
    G[:, 0, 2] = G[:, 1, 3] = T
    S = G @ end.P @ transpose(G) + settings.acceleration**2 * Q + starts.P + np.diag([1, 1, 0, 0]) * length**2 / 8
    misfit = quadratic(np.linalg.inv(S), starts.m - G @ end.m) + np.linalg.slogdet(S)[1]
    velocity = np.abs(as_complex(starts.m[:, 2:]))
    speed = np.maximum(velocity, settings.object_speed)
    onward = (velocity / speed) ** 2 / 2 + np.log(speed**2 / math.tau) - misfit / 2
    halts = -np.expm1(-np.maximum(T, 0.0) / WAIT_TIME) / 2 * may_wait
    spread = length**2 + (WANDER * settings.object_speed * T) ** 2
    waiting = -((starts.m[:, :2] - end.m[:2]) ** 2).sum(axis=1) / (2 * spread) - np.log(math.tau * spread)
    return np.log(np.exp(onward) + halts * np.exp(waiting) + 1e-300) + 2 * math.log(length)


def _ways(a: Table, b: Table, times: Floats, bulges: Floats) -> Floats:
    """(bulges, times) places on the way from one detection to another, at an even pace."""
    start, end, share = complex(*a["centre"]), complex(*b["centre"]), (times - a["time"]) / (b["time"] - a["time"])
    return start + (end - start) * share + 4j * unit(end - start) * np.outer(bulges, share * (1 - share))
