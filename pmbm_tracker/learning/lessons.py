"""What the two networks are taught, and how much each kind of mistake costs."""

import numpy as np

from pmbm_tracker.arrays import Floats, Ints
from pmbm_tracker.learning.episodes import ATTESTED, CASTOR, MOVING, PRESUMED_STATIC, RESTING, STANDING, STATIC
from pmbm_tracker.learning.examples import Examples
from pmbm_tracker.learning.fitting import Lesson, Recipe, fit, mean_of
from pmbm_tracker.people.features import INPUTS, SCAN_INPUTS, START
from pmbm_tracker.people.network import Network
from pmbm_tracker.people.track_features import JERK, OWN, PACE, PIECE_FEATURES, SCORE, SPEED, TRACK_BLOCKS, WIDTH
from pmbm_tracker.settings import Settings

SCORE_LAYERS, BELIEF_LAYERS = (80, 48, 24), (64, 32)
BELIEFS = 3
"""The belief is the mean of so many networks, since each makes rare mistakes of its own."""
PIECE_WORTH = {MOVING: 0.55, RESTING: 0.36, STANDING: 0.36, ATTESTED: 2.4}
TRACK_WORTH = {CASTOR: 0.15, PRESUMED_STATIC: 3.0, MOVING: 0.23, RESTING: 0.23, STANDING: 0.058, ATTESTED: 2.1}
"""The weight of a piece, and of a track, by its label; a static one has 1. Real rooms hold fewer people than the
examples do. The score is the more willing, since the belief has the last word. Attested people are few and hard.
Judge a change by the models of the two halves, each on the other's recordings: a fit is always right in its own rooms.
"""
WALKER_WORTH, INTRUDER_WORTH = 8.0, 22.0
"""How much more it costs to miss someone who is plainly walking, and someone who is where the floor was free."""
AT_REST_WORTH = 2.0
"""How much more again that costs if the lidar stands still. Then no bad pose can make furniture seem to move."""
PIECE_DOUBT, TRACK_DOUBT = 0.15, 0.03
"""The chance that someone in a recording is presumed static, because they never move in it."""
NOISE = np.r_[np.full(INPUTS - SCAN_INPUTS, 0.2), np.full(SCAN_INPUTS, 0.8)]
"""For the score's inputs. Those of the whole scan get more, since they could tell one recording from another."""
TRACK_NOISE = 0.13
BEST, TRAVEL = (column - TRACK_BLOCKS["life"] for column in (1, 4))
"""Columns of the belief's inputs, counted from their end."""
SIZE, DRIVING = (OWN + PIECE_FEATURES.tolist().index(START["circumstances"] + column) for column in (0, 2))
"""Its columns for the width of the objects that the tracker looks for, and for whether the lidar drives."""


def piece_lesson(examples: Examples) -> Lesson:
    return _lesson(examples, PIECE_WORTH, PIECE_DOUBT, 1.0)


def track_lesson(examples: Examples) -> Lesson:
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
    moving = (INTRUDER_WORTH * intruding + WALKER_WORTH * walking * slight) * (1 + AT_REST_WORTH * (1 - driving))
    shapely = np.maximum((jerk > 0) * np.where(is_person, 1.0, _ramp(travel, 0.0, 0.5)), 0.05)
    return _lesson(examples, TRACK_WORTH, TRACK_DOUBT, shapely + moving)


def fit_score(examples: Examples, presentations: int, seed: int) -> Network:
    return fit(piece_lesson(examples), SCORE_LAYERS, Recipe(presentations, NOISE), seed)


def first_belief() -> Network:
    """One that goes by the track's best score so far. It makes the tracks on which a better one is fitted."""
    weights = np.zeros((sum(TRACK_BLOCKS.values()), 1), np.float32)
    weights[BEST] = 4.0
    return Network([(weights, np.full(1, -1.0, np.float32))])


def fit_belief(examples: Examples, presentations: int, seed: int) -> Network:
    lesson, recipe = track_lesson(examples), Recipe(presentations, TRACK_NOISE)
    return mean_of([fit(lesson, BELIEF_LAYERS, recipe, seed + k) for k in range(BELIEFS)])


def _lesson(examples: Examples, worth: dict[int, float], doubt: float, urgency: Floats | float) -> Lesson:
    """`urgency` is a further factor on the weights of the objects."""
    labels: Ints = examples.labels
    weights = examples.weights * np.select([labels == label for label in worth], list(worth.values()), 1.0)
    weights *= np.where(labels > STATIC, urgency, 1.0)
    return Lesson(examples.features, 1.0 * (labels > STATIC), np.where(labels == PRESUMED_STATIC, doubt, 0.0), weights)


def _ramp(values: Floats, low: float, high: float) -> Floats:
    return np.clip((values - low) / (high - low), 0.0, 1.0)
