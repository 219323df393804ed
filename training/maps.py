"""Teach the belief of a model how far to trust a map. With no map, the model gives exactly what it gave before.

It learns on simulated rooms alone. Many of their maps lack some of the furniture. A driving lidar cannot see sway, and
so cannot tell a torso from a bin that the map lacks. There the model is taught to answer as it did before.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.special import expit

from pmbm_tracker.errors import InputError
from pmbm_tracker.learning.examples import of_tracks
from pmbm_tracker.learning.fitting import Fit, Hyperparameters
from pmbm_tracker.learning.loss_weights import DRIVING, TRACK_NOISE, track_set
from pmbm_tracker.learning.random_scenes import simulated
from pmbm_tracker.people.features import START
from pmbm_tracker.people.person_model import SHIPPED, Model
from pmbm_tracker.people.track_features import OWN, PIECE_FEATURES, TRACK_START
from training.networks import Mined, Pile
from training.work import Work

ON_MAP = OWN + PIECE_FEATURES.tolist().index(START["map"])
MAP_INPUTS = [TRACK_START[block] + ON_MAP + column for block in ("lately", "for long") for column in range(2)]
"""Whether a track is on the map's structure, and in its open space."""
SCANS, SAMPLES, RATE = 150, 3000, 0.005


def with_stale_maps(model: Model, episodes: int, seed: int, work: Work) -> Model:
    if model.belief is None:
        raise InputError("that model has no belief network")

    def track(number: int) -> Mined:
        episode = simulated(np.random.default_rng([seed, number]), SCANS, maps=1.0)
        return Mined(of_tracks(episode, model) if episode.map else [], 0, 0)

    examples = Pile.of(work.each("Tracking with maps", track, range(episodes))).examples
    hyper = Hyperparameters(SAMPLES * episodes, TRACK_NOISE, RATE, 0.0, MAP_INPUTS)
    data, driving = track_set(examples), examples.features[:, DRIVING] > 0.5
    targets = np.where(driving, expit(model.belief(examples.features)), data.targets)
    data = data._replace(targets=targets, weights=np.where(driving, 1.0, data.weights))
    fit = Fit(data, hyper, np.random.default_rng(seed))
    return replace(model, belief=fit.fine_tune(model.belief))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.maps", description=__doc__)
    parser.add_argument("model", type=Path, metavar="FILE.npz", help="the model to start from")
    parser.add_argument("--out", type=Path, default=SHIPPED, metavar="FILE.npz", help="default: into the package")
    parser.add_argument("--episodes", type=int, default=500, help="about half get a map (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    try:
        with TemporaryDirectory() as folder:
            model = with_stale_maps(Model.load(options.model), options.episodes, options.seed, Work(Path(folder)))
    except InputError as error:
        parser.error(str(error))
    model.save(options.out)


if __name__ == "__main__":
    main()
