"""Turns examples into the training sets of the two networks, with loss weights for what each kind of mistake costs."""

import numpy as np

from pmbm_tracker.arrays import Floats, Ints
from pmbm_tracker.learning.episodes import ANNOTATED, CASTOR, MOVING, PRESUMED_STATIC, RESTING, STANDING, STATIC
from pmbm_tracker.learning.examples import Examples
from pmbm_tracker.learning.fitting import TrainingSet
from pmbm_tracker.people.features import INPUTS, SCAN_INPUTS, START
from pmbm_tracker.people.track_features import JERK, OWN, PACE, PIECE_FEATURES, SCORE, SPEED, WIDTH, life_column
from pmbm_tracker.settings import Settings

PIECE_WEIGHTS = {MOVING: 0.55, RESTING: 0.36, STANDING: 0.36, ANNOTATED: 2.4}
TRACK_WEIGHTS = {CASTOR: 0.15, PRESUMED_STATIC: 3.0, MOVING: 0.23, RESTING: 0.23, STANDING: 0.058, ANNOTATED: 2.1}
"""The weight of a piece, and of a track, by its label; a static one has 1. Real rooms hold fewer people than the
examples do. The score leans further to objects, since the belief has the last word. Annotated people are few and hard.
Judge a change by the models of the two halves, each on the other's recordings: a fit is always right in its own rooms.
"""
WALKER_WEIGHT, INTRUDER_WEIGHT = 8.0, 22.0
"""How much more it costs to miss someone who is plainly walking, and someone who is where the floor was free."""
AT_REST_WEIGHT = 2.0
"""How much more again that costs if the lidar stands still. Then no bad pose can make furniture seem to move."""
PIECE_LABEL_NOISE, TRACK_LABEL_NOISE = 0.15, 0.03
"""The chance that someone in a recording is presumed static, because they never move in it."""
NOISE = np.r_[np.full(INPUTS - SCAN_INPUTS, 0.2), np.full(SCAN_INPUTS, 0.8)]
"""For the score's inputs. Those of the whole scan get more, since they could tell one recording from another."""
TRACK_NOISE = 0.13
TRAVEL = life_column("travel")
SIZE, DRIVING = (OWN + PIECE_FEATURES.tolist().index(START["circumstances"] + column) for column in (0, 2))
"""The belief's inputs for the width of the objects that are sought, and for whether the lidar drives."""


def piece_set(examples: Examples) -> TrainingSet:
    return _weighted(examples, PIECE_WEIGHTS, PIECE_LABEL_NOISE, 1.0)


def track_set(examples: Examples) -> TrainingSet:
    """It costs more to miss someone who is walking, or who has stepped onto free floor, than someone who stands.

    One sight of a shape is too little to go by, and only people are known by their shape at all.
    """
    columns = [SCORE, SPEED, PACE, WIDTH, JERK, SIZE, DRIVING, TRAVEL]
    score, speed, pace, width, jerk, size, driving, travel = examples.features[:, columns].T.astype(float)
    walking = _ramp(np.minimum(speed, pace), 0.4, 0.6) * _ramp(travel, 0.0, 0.7) ** (1 + driving)
    slight = 0.2 + 0.8 * _ramp(-width, 0.0, 0.3)  # A door's edge moves too, but it shows more surface than legs do.
    is_person = np.isclose(size, np.tanh(np.log(Settings.object_width)), atol=0.01)
    by_shape = is_person * np.where(jerk > 0, 2 * driving - 1, 2.0)  # What a score may owe to shape or to a bad pose.
    intruding = _ramp(4 * score - by_shape, 3.0, 5.0) * np.where(is_person, 1.0, 3.0)  # Vehicles are the faster.
    moving = (INTRUDER_WEIGHT * intruding + WALKER_WEIGHT * walking * slight) * (1 + AT_REST_WEIGHT * (1 - driving))
    shapely = np.maximum((jerk > 0) * np.where(is_person, 1.0, _ramp(travel, 0.0, 0.5)), 0.05)
    return _weighted(examples, TRACK_WEIGHTS, TRACK_LABEL_NOISE, shapely + moving)


def _weighted(examples: Examples, by_label: dict[int, float], noise: float, factor: Floats | float) -> TrainingSet:
    """`factor` multiplies the weights of the objects."""
    labels: Ints = examples.labels
    weights = examples.weights * np.select([labels == label for label in by_label], list(by_label.values()), 1.0)
    weights *= np.where(labels > STATIC, factor, 1.0)
    return TrainingSet(
        examples.features, 1.0 * (labels > STATIC), np.where(labels == PRESUMED_STATIC, noise, 0.0), weights
    )


def _ramp(values: Floats, low: float, high: float) -> Floats:
    return np.clip((values - low) / (high - low), 0.0, 1.0)
