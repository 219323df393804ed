"""The baseline: Stone Soup's global nearest-neighbour Kalman tracker on the centroids of our foreground clusters.

It gains from our background model and scan matching. Its step time is Stone Soup's alone; ours is from the raw scan.
Run this file to tune it again. It searches one parameter at a time, on seeds that the other benchmarks do not use.
"""

import argparse
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from common import print_table

# isort: split
import numpy as np
from scipy.cluster.hierarchy import fclusterdata
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.dataassociator.tree import DetectionKDTreeMixIn
from stonesoup.deleter.time import UpdateTimeDeleter
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.initiator.simple import MultiMeasurementInitiator
from stonesoup.measures import Mahalanobis
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel, ConstantVelocity
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.tracker.simple import MultiTargetTracker
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState
from stonesoup.types.update import Update
from stonesoup.updater.kalman import KalmanUpdater

from pmbm_tracker import Result, Tracker
from pmbm_tracker.arrays import Floats
from pmbm_tracker.evaluation.metrics import clear_mot
from pmbm_tracker.evaluation.runs import settings_for, stack
from pmbm_tracker.evaluation.scenes import SCENES

TUNING_SEED = 500
NEIGHBOURS = 3  # Detections scored for each track. Stone Soup's k-d tree spares it the rest.
ROW = np.dtype([(name, float) for name in ("stamp", "id", "x", "y", "vx", "vy")])


@dataclass(frozen=True)
class Tuning:
    """The baseline's parameters."""

    link: float  # m; points closer than this are one cluster.
    min_points: int  # Of a cluster.
    noise: float  # m; of a centroid.
    diffusion: float  # m²/s³; of the constant-velocity model.
    gate: float  # Mahalanobis distance.
    confirm: int  # Detections before a track is reported.
    keep: float  # s; a track lives this long without a detection,
    show: float  # s; and is reported for this long.
    speed: float  # m/s; standard deviation of a new track's velocity.


TUNINGS = {
    "people": Tuning(0.54, 2, 0.157, 0.4, 3.5, 2, 2.25, 0.6, 1.0),
    "vehicles": Tuning(1.8, 2, 1.568, 3.0, 3.5, 2, 1.5, 0.3, 8.0),
}


class Associator(DetectionKDTreeMixIn, GNNWith2DAssignment):
    """Best assignment among each track's nearest detections."""


def run_baseline(results: Iterable[Result], tuning: Tuning) -> tuple[Floats, list[float]]:
    """Its tracks, and the seconds of each of its steps, which leave out the clustering."""
    sensor = LinearGaussian(4, (0, 2), tuning.noise**2 * np.eye(2))
    predictor = KalmanPredictor(CombinedLinearGaussianTransitionModel([ConstantVelocity(tuning.diffusion)] * 2))
    updater = KalmanUpdater(sensor)
    hypothesiser = DistanceHypothesiser(predictor, updater, Mahalanobis(), missed_distance=tuning.gate)
    associator = Associator(hypothesiser, predictor, updater, number_of_neighbours=NEIGHBOURS)
    initiator = MultiMeasurementInitiator(
        prior_state=GaussianState(np.zeros(4), np.diag([0, 1, 0, 1]) * tuning.speed**2),
        measurement_model=sensor,
        deleter=UpdateTimeDeleter(timedelta(seconds=0.25)),
        data_associator=associator,
        updater=updater,
        min_points=tuning.confirm,
    )
    deleter = UpdateTimeDeleter(timedelta(seconds=tuning.keep))
    tracker = MultiTargetTracker(initiator, deleter, detector=None, data_associator=associator, updater=updater)

    rows, seconds, ids, seen = [], [], {}, {}
    for result in results:
        now = datetime(2000, 1, 1) + timedelta(seconds=result.stamp)
        detections = {Detection(xy, now, sensor) for xy in centroids(result.foreground, tuning)}
        began = time.perf_counter()
        _, tracks = tracker.update_tracker(now, detections)
        seconds.append(time.perf_counter() - began)
        for track in tracks:
            if isinstance(track.state, Update) or track.id not in seen:
                seen[track.id] = result.stamp
            if result.stamp - seen[track.id] <= tuning.show:
                x, vx, y, vy = np.ravel(track.state_vector)
                rows.append((result.stamp, ids.setdefault(track.id, len(ids)), x, y, vx, vy))
    return np.array(rows, ROW), seconds


def centroids(points: Floats, tuning: Tuning) -> list[Floats]:
    labels = fclusterdata(points, tuning.link, "distance") if len(points) > 1 else np.ones(len(points), int)
    return [points[labels == label].mean(axis=0) for label in np.flatnonzero(np.bincount(labels) >= tuning.min_points)]


def tune(names: Sequence[str], duration: float) -> tuple[Tuning, float]:
    """Move each parameter up or down for as long as the mean MOTA over the scenes gains."""
    runs = []
    for name in names:
        scene = SCENES[name](TUNING_SEED, duration)
        tracker = Tracker(settings_for(scene))
        results, truth = zip(*((tracker.step(scan), rows) for scan, rows in scene.run()), strict=True)
        runs.append((results, stack(truth)))

    def mota(tuning: Tuning) -> float:
        return np.mean([clear_mot(run_baseline(found, tuning)[0], truth, scene.match).mota for found, truth in runs])

    best = TUNINGS[scene.preset]
    score = mota(best)
    factors = {"link": 1.2, "noise": 1.4, "diffusion": 2.0, "gate": 1.25, "keep": 1.5, "show": 2.0}
    for name in (*factors, "min_points", "confirm"):
        for direction in (1, -1):
            before = best
            while True:
                value = getattr(best, name)
                value = round(value * factors[name] ** direction, 3) if name in factors else max(value + direction, 1)
                if (gained := mota(trial := replace(best, **{name: value}))) <= score + 1e-4:
                    break
                best, score = trial, gained
            if best != before:
                break
    return best, score


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=15.0, help="seconds of each scene")
    duration = parser.parse_args().duration
    groups = {"people": ("crowd", "robot"), "vehicles": ("traffic",)}
    rows = [(preset, *tune(names, duration)) for preset, names in groups.items()]
    print_table("The tuned baseline", ("Preset", "Parameters", "Mean MOTA"), rows)
