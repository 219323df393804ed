"""The bare filter beside Stone Soup's GM-PHD and JPDA: `pip install stonesoup; python with_stone_soup.py [RUNS]`.

Stone Soup simulates point targets that come and go in clutter, and scores each tracker's estimates with its own GOSPA
metric. All three trackers are given the true models. Lower is better.
"""

import sys
from datetime import datetime, timedelta

import numpy as np
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.dataassociator.probability import JPDA
from stonesoup.deleter.time import UpdateTimeStepsDeleter
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.hypothesiser.gaussianmixture import GaussianMixtureHypothesiser
from stonesoup.hypothesiser.probability import PDAHypothesiser
from stonesoup.initiator.simple import MultiMeasurementInitiator
from stonesoup.measures import Euclidean, Mahalanobis
from stonesoup.metricgenerator.ospametric import GOSPAMetric
from stonesoup.mixturereducer.gaussianmixture import GaussianMixtureReducer
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel, ConstantVelocity
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.simulator.simple import MultiTargetGroundTruthSimulator, SimpleDetectionSimulator
from stonesoup.tracker.pointprocess import PointProcessMultiTargetTracker
from stonesoup.tracker.simple import MultiTargetMixtureTracker
from stonesoup.types.state import GaussianState, State, TaggedWeightedGaussianState
from stonesoup.updater.kalman import KalmanUpdater
from stonesoup.updater.pointprocess import PHDUpdater

from pmbm_tracker import Component, Filter, Points, Settings

STEPS, BIRTH_RATE, SURVIVAL, DETECTION, CLUTTER_RATE = 40, 0.2, 0.98, 0.9, 5.0  # A step is one second.
AREA = np.array([[-100.0, 100.0], [-100.0, 100.0]])
CLUTTER = CLUTTER_RATE / np.prod(np.diff(AREA))
BIRTH = GaussianState(np.zeros(4), np.diag([30.0, 1.0, 30.0, 1.0]) ** 2, datetime(2026, 1, 1))
ORDER = [0, 2, 1, 3]  # Stone Soup's state is x, vx, y, vy, and ours is x, y, vx, vy.
NOISE = 0.5**2 * np.eye(2)


def models(seed=None):
    transition = CombinedLinearGaussianTransitionModel([ConstantVelocity(0.02), ConstantVelocity(0.02)], seed=seed)
    return transition, LinearGaussian(4, (0, 2), NOISE, seed=seed and seed + 1)


TRANSITION, MEASUREMENT = models()
PREDICTOR, UPDATER = KalmanPredictor(TRANSITION), KalmanUpdater(MEASUREMENT)


def simulate(run):
    """The time and the detections of each step, and the true states of each step."""
    transition, measurement = models(10 * run + 1)
    truth = MultiTargetGroundTruthSimulator(
        transition, BIRTH, number_steps=STEPS, birth_rate=BIRTH_RATE, death_probability=1 - SURVIVAL, seed=10 * run + 3
    )
    scans, states = [], []
    for time, detections in SimpleDetectionSimulator(truth, measurement, AREA, DETECTION, CLUTTER_RATE, 10 * run + 4):
        scans.append((time, detections))
        states.append([path.state for path in truth.groundtruth_paths])
    return scans, states


def ours(matrix):
    return np.asarray(matrix)[np.ix_(ORDER, ORDER)]


def motion(state, dt):
    interval = timedelta(seconds=dt)
    F = ours(TRANSITION.matrix(time_interval=interval))
    return F @ state, F, ours(TRANSITION.covar(time_interval=interval))


def pmbm(scans):
    birth = [Component(BIRTH_RATE, np.zeros(4), ours(BIRTH.covar))]  # With no extent, these are point objects.
    tracker = Filter(
        birth,
        initial=birth,
        motion=motion,
        detection=DETECTION,
        clutter=CLUTTER,
        survival=lambda state, dt: SURVIVAL**dt,
        settings=Settings(recycle_below=0.001),
    )
    for time, detections in scans:
        xy = sorted(each.state_vector.ravel().tolist() for each in detections)
        yield [each.mean[ORDER] for each in tracker.step(Points(time, xy, NOISE))]


def gm_phd(scans):
    tracker = PointProcessMultiTargetTracker(
        detector=scans,
        updater=PHDUpdater(UPDATER, clutter_spatial_density=CLUTTER, prob_detection=DETECTION, prob_survival=SURVIVAL),
        hypothesiser=GaussianMixtureHypothesiser(nearest(), order_by_detection=True),
        reducer=GaussianMixtureReducer(prune_threshold=1e-3, merge_threshold=4),
        extraction_threshold=0.5,
        birth_component=TaggedWeightedGaussianState(BIRTH.state_vector, BIRTH.covar, weight=BIRTH_RATE, tag="birth"),
    )
    for _ in tracker:
        yield [each.state_vector for each in tracker.extracted_target_states]


def jpda(scans):
    """JPDA has no births or deaths of its own. A track starts on 3 detections, and ends after 3 steps with none."""
    initiator = MultiMeasurementInitiator(
        prior_state=BIRTH,
        deleter=UpdateTimeStepsDeleter(2),
        data_associator=GNNWith2DAssignment(nearest()),
        updater=UPDATER,
        measurement_model=MEASUREMENT,
        min_points=3,
    )
    associator = JPDA(PDAHypothesiser(PREDICTOR, UPDATER, CLUTTER, prob_detect=DETECTION, prob_gate=0.9997))
    for _, tracks in MultiTargetMixtureTracker(initiator, UpdateTimeStepsDeleter(3), scans, associator, UPDATER):
        yield [track.state_vector for track in tracks]


def nearest():
    return DistanceHypothesiser(PREDICTOR, UPDATER, Mahalanobis(), missed_distance=4)


def gospa(tracker, scans, truth):
    """For each step: the distance, and its parts for localisation, missed targets and false ones."""
    metric = GOSPAMetric(p=1, c=5, measure=Euclidean(mapping=(0, 2)))
    for (time, _), vectors, states in zip(scans, tracker(scans), truth, strict=True):
        if vectors or states:
            value = metric.compute_gospa_metric([State(each, time) for each in vectors], states)[0].value
            yield [value[part] for part in ("distance", "localisation", "missed", "false")]
        else:
            yield [0.0] * 4


runs = [simulate(run) for run in range(int(sys.argv[1]) if sys.argv[1:] else 2)]
print("Tracker     GOSPA  localisation  missed   false")
for name, each in {"PMBM": pmbm, "GM-PHD": gm_phd, "JPDA": jpda}.items():
    means = np.mean([row for run in runs for row in gospa(each, *run)], axis=0)
    print("{:9}{:8.2f}{:14.2f}{:8.2f}{:8.2f}".format(name, *means))
