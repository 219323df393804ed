"""What the two networks are taught, and how much each kind of mistake costs."""

import numpy as np

from pmbm_tracker.learning.episodes import PRESUMED_STATIC, STATIC
from pmbm_tracker.learning.examples import Examples
from pmbm_tracker.learning.fitting import Lesson, Recipe, fit
from pmbm_tracker.lidar.foreground.features import INPUTS, SCAN_INPUTS
from pmbm_tracker.lidar.foreground.network import Network
from pmbm_tracker.lidar.foreground.track_features import TRACK_BLOCKS

SCORE_LAYERS, BELIEF_LAYERS = (80, 48, 24), (48, 24)
PIECE_WORTH, TRACK_WORTH = 0.25, 0.3
"""The weight of an object's piece, and of its track. Real rooms hold fewer people than the examples do."""
DOUBT = 0.15
"""The chance that someone in a recording is presumed static, because they never move in it."""
NOISE = np.r_[np.full(INPUTS - SCAN_INPUTS, 0.2), np.full(SCAN_INPUTS, 0.8)]
"""For the score's inputs. Those of the whole scan get more, since they could tell one recording from another."""
TRACK_NOISE = 0.25


def lesson(examples: Examples, worth: float) -> Lesson:
    """`worth` is the weight of an example of an object."""
    is_object = examples.labels > STATIC
    doubts = np.where(examples.labels == PRESUMED_STATIC, DOUBT, 0.0)
    return Lesson(examples.features, 1.0 * is_object, doubts, examples.weights * np.where(is_object, worth, 1.0))


def fit_score(examples: Examples, presentations: int, seed: int) -> Network:
    return fit(lesson(examples, PIECE_WORTH), SCORE_LAYERS, Recipe(presentations, NOISE), seed)


def first_belief() -> Network:
    """One that goes by the track's best score so far. It makes the tracks on which a better one is fitted."""
    weights = np.zeros((sum(TRACK_BLOCKS.values()), 1), np.float32)
    weights[1 - TRACK_BLOCKS["life"]] = 4.0
    return Network([(weights, np.full(1, -1.0, np.float32))])


def fit_belief(examples: Examples, presentations: int, seed: int) -> Network:
    return fit(lesson(examples, TRACK_WORTH), BELIEF_LAYERS, Recipe(presentations, TRACK_NOISE), seed)
