"""How many errors the reported ellipses hold, how often the class is right, and velocities beside a Kalman filter's."""

import argparse
import math
from dataclasses import astuple, dataclass

from common import in_parallel, print_table

# isort: split
import numpy as np
from scipy.stats import chi2

from pmbm_tracker import Settings, Tracker
from pmbm_tracker.arrays import Table
from pmbm_tracker.evaluation.metrics import clear_mot, matches
from pmbm_tracker.evaluation.routes import SAMPLE_TIME, Route
from pmbm_tracker.evaluation.runs import track_scene
from pmbm_tracker.evaluation.scenes import SCENES
from pmbm_tracker.evaluation.simulator import Lidar, Person, Scene, room

NAMES = ("crowd", "robot", "furnished", "traffic", "warehouse", "street")
PHASES = {"Steady": (3.0, 6.0), "A turn of 90° in 1 s": (6.0, 7.5), "A sprint to 3.5 m/s in 1.5 s": (9.0, 11.0)}
KALMAN_ACCELERATIONS = (0.3, 1.0, 3.0)  # m/s in a second
KALMAN_NOISE = 0.05  # m
SETTLING_TIME = 1.0  # s; a track's class is judged from this age on.


@dataclass(frozen=True)
class Honesty:
    """Shares of the rows that match a visible object."""

    position_in_50: float
    """Those whose error lies within their 50 % ellipse."""
    position_in_95: float
    velocity_in_50: float
    velocity_in_95: float
    right_class: float


def honesty(tracks: Table, truth: Table, match: float = 0.5) -> Honesty:
    found, real = matches(tracks, truth, match)
    ids, first = np.unique(tracks["id"], return_index=True)
    settled = found["stamp"] - tracks["stamp"][first][ids.searchsorted(found["id"])] >= SETTLING_TIME
    right = float(np.mean((found["class"] == real["class"])[settled]))
    return Honesty(*_inside(found, real, "x", "y"), *_inside(found, real, "vx", "vy"), right)


def _inside(found: Table, real: Table, a: str, b: str) -> tuple[float, float]:
    da, db = found[a] - real[a], found[b] - real[b]
    aa, ab, bb = (found[f"cov_{pair}"] for pair in (a + a, a + b, b + b))
    quantile = chi2.cdf((bb * da**2 - 2 * ab * da * db + aa * db**2) / (aa * bb - ab**2), 2)
    return float(np.mean(quantile < 0.5)), float(np.mean(quantile < 0.95))


def scene_figures(name: str, seed: int) -> list[float]:
    scene = SCENES[name](seed)
    run = *track_scene(scene), scene.match
    score = clear_mot(*run)
    return [score.mota, score.switches, *astuple(honesty(*run))]


def velocity_errors(seed: int, legs: bool) -> list[list[float]]:
    """The root mean square in each phase: ours, ours without the modes, and each Kalman filter's."""
    times = np.arange(0, 11, SAMPLE_TIME)
    velocity = np.interp(times, (9, 10.5), (1.2, 3.5)) * np.exp(1j * np.interp(times, (6, 7), (0, math.pi / 2)))
    path = complex(-4.5, -3.5) + SAMPLE_TIME * velocity.cumsum()
    walker = Person(Route(np.column_stack([path.real, path.imag]), SAMPLE_TIME), legs)
    scans, truth = zip(*Scene(11.0, [walker], room(-9, -9, 9, 9), lidars=[Lidar(1081)], seed=seed).run(), strict=True)
    trackers = Tracker(), Tracker(Settings(motion_modes=False))
    runs = [[tracker.step(scan) for scan in scans] for tracker in trackers]
    found = [[complex(r.tracks.vx[0], r.tracks.vy[0]) if len(r.tracks) else 0j for r in run] for run in runs]
    stamps = np.array([scan.stamp for scan in scans])
    centroids = [complex(*r.foreground.mean(axis=0)) if len(r.foreground) else None for r in runs[0]]
    found += [kalman(centroids, stamps[1] - stamps[0], each) for each in KALMAN_ACCELERATIONS]
    squared = np.abs(np.array(found) - [complex(rows.vx[0], rows.vy[0]) for rows in truth]) ** 2
    return [np.sqrt(squared[:, (start <= stamps) & (stamps < end)].mean(axis=1)) for start, end in PHASES.values()]


def kalman(centroids: list[complex | None], T: float, acceleration: float) -> list[complex]:
    """The velocities of a constant-velocity filter. Both axes share one covariance."""
    F, Q = np.array([[1, T], [0, 1]]), acceleration**2 * np.array([[T**3 / 3, T**2 / 2], [T**2 / 2, T]])
    m, P, velocities = np.zeros(2, complex), np.diag([1e4, 1.0]), []
    for centroid in centroids:
        m, P = F @ m, F @ P @ F.T + Q
        if centroid is not None:
            K = P[0] / (P[0, 0] + KALMAN_NOISE**2)
            m, P = m + K * (centroid - m[0]), P - np.outer(K, P[0])
        velocities.append(m[1])
    return velocities


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", nargs="*", choices=SCENES, default=NAMES)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--jobs", type=int, help="processes (default: one a core)")
    options = parser.parse_args()
    seeds = range(1000, 1000 + options.seeds)
    rows = []
    for name in options.scenes:
        runs = in_parallel(scene_figures, [(name, seed) for seed in seeds], options.jobs)
        rows.append([f"`{name}`", *np.mean(runs, axis=0)])
    ellipses = [f"{what} in {share} %" for what in ("Position", "Velocity") for share in (50, 95)]
    print_table("Ellipses and classes", ["Scene", "MOTA", "Switches", *ellipses, "Right class"], rows)

    rows = []
    for legs in (True, False):
        errors = np.mean(in_parallel(velocity_errors, [(seed, legs) for seed in seeds], options.jobs), axis=0)
        rows += [["Legs" if legs else "Torso", phase, *row] for phase, row in zip(PHASES, errors, strict=True)]
    rivals = [f"Kalman, {each:g}" for each in KALMAN_ACCELERATIONS]
    print_table("Velocity error (m/s)", ["Seen", "Phase", "Defaults", "`motion_modes=false`", *rivals], rows)


if __name__ == "__main__":
    main()
