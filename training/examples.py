"""From episodes to weighted examples, with the very features that the tracker computes."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from pmbm_tracker.arrays import Floats, Ints
from pmbm_tracker.lidar.foreground.features import Features
from pmbm_tracker.lidar.foreground.network import Network
from pmbm_tracker.lidar.foreground.pieces import Pieces
from pmbm_tracker.lidar.foreground.prior import MapPrior
from training.episodes import MOVING, STATIC, UNKNOWN, Episode

PERIOD = 0.19  # s; between the scans that give examples. Closer ones would repeat one another.
PURE = 0.65  # The share of a piece's returns that must agree on its label.
RAREST = {False: 0.06, True: 0.3}  # The least chance of keeping a static piece, and one of an object.
EVEN_RANGE = (6.0, 24.0)  # Object widths. Most walkers keep near the lidar; farther ones count for the area round them.
HARD = 0.03  # A piece whose probability the last model gets wrong by this much is always kept.


class Examples(NamedTuple):
    features: Floats
    labels: Ints
    weights: Floats
    """How many pieces each stands for, so that the odds stay true although easy ones are thinned."""

    @staticmethod
    def join(parts: list["Examples"]) -> "Examples":
        return Examples(*map(np.concatenate, zip(*parts, strict=True)))


def mine(random: np.random.Generator, episode: Episode, network: Network | None) -> list[Examples]:
    """Some of the episode's pieces, and among them all that the `network` so far finds hard."""
    found, features, due = [], None, 0.0
    prior = MapPrior(episode.map) if episode.map else None
    for sweep, now, to_fixed, labels in episode.located():
        if features is None or now.false_start:
            features = Features(sweep)
        pieces, wanted = Pieces(sweep, episode.settings), now.time >= due and labels.max() > UNKNOWN
        asked, in_map = list(range(len(pieces.all) * bool(wanted))), prior.seen_from(to_fixed) if prior else None
        rows = features.describe(sweep, now, pieces, asked, in_map, episode.settings)
        if asked:
            due, of_return = max(due + PERIOD, now.time), labels[sweep.hit]
            starts, counts, distance = zip(
                *((each.start, each.count, each.distance) for each in pieces.all), strict=True
            )
            of_piece = of_return[[each.probe(1) for each in pieces.all]]
            pure = np.add.reduceat(1.0 * (of_return == of_piece.repeat(counts)), starts) / counts > PURE
            is_object = of_piece > STATIC
            error = np.abs(expit(network(rows)) - is_object) if network else np.full(len(rows), HARD / 10)
            chance = np.clip(error / HARD, np.where(is_object, RAREST[True] if network else 1, RAREST[False]), 1)
            kept = pure & (of_piece != UNKNOWN) & (random.random(len(rows)) < chance)
            farness = np.clip(np.divide(distance, episode.settings.object_width), *EVEN_RANGE) / EVEN_RANGE[0]
            weights = np.where(of_piece == MOVING, farness**2, 1) / chance
            found.append(Examples(rows[kept].astype(np.float16), of_piece[kept], weights[kept]))
    return [Examples.join(found)] if found else []
