"""From episodes to weighted examples, with the very features that the tracker computes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from pmbm_tracker.arrays import Floats, Ints, Mask
from pmbm_tracker.learning.episodes import CASTOR, MOVING, STATIC, UNKNOWN, Episode, in_other_order
from pmbm_tracker.people.features import Features
from pmbm_tracker.people.map_prior import MapPrior
from pmbm_tracker.people.network import Network
from pmbm_tracker.people.person_model import Model
from pmbm_tracker.people.pieces import Pieces
from pmbm_tracker.tracker import Tracker

PERIOD = 0.19  # s; between the scans that give examples. Closer ones would repeat one another.
PURE = 0.65  # The share of a piece's returns, or of a track's, that must agree on its label.
RAREST = {False: 0.025, True: 0.2}  # The least chance of keeping a static piece, and one of an object.
EVEN_RANGE = (6.0, 24.0)  # Object widths. Most walkers keep near the lidar; farther ones count for the area round them.
HARD = 0.06  # A piece whose probability the last model gets wrong by this much is always kept.


class Examples(NamedTuple):
    features: Floats
    labels: Ints
    weights: Floats
    """How many each stands for, so that the odds stay true although easy ones are thinned."""

    @staticmethod
    def join(parts: list["Examples"]) -> "Examples":
        return Examples(*map(np.concatenate, zip(*parts, strict=True)))


KeepChance = Callable[[Floats, Mask], Floats]
"""The chance of keeping each piece, given its features and whether it is an object's."""


def hard_examples(network: Network) -> KeepChance:
    """Hard example mining: keeps all that the `network` gets wrong, and few of the others."""

    def chance(rows: Floats, is_object: Mask) -> Floats:
        error = np.abs(expit(network(rows)) - is_object)
        return np.clip(error / HARD, np.where(is_object, RAREST[True], RAREST[False]), 1)

    return chance


def of_pieces(random: np.random.Generator, episode: Episode, keep_chance: KeepChance) -> list[Examples]:
    """For the score: a sample of the episode's pieces."""
    found, features, due = [], None, 0.0
    prior = MapPrior(episode.map) if episode.map else None
    for sweep, ego, to_fixed, labels in episode.located():
        if features is None or ego.false_start:
            features = Features(sweep)
        pieces, wanted = Pieces(sweep, episode.settings), ego.time >= due and labels.max() > UNKNOWN
        asked, in_map = list(range(len(pieces.all) * bool(wanted))), prior.seen_from(to_fixed) if prior else None
        rows = features.describe(sweep, ego, pieces, asked, in_map, episode.settings)
        if asked:
            due, of_piece = max(due + PERIOD, ego.time), _labels_of(pieces, labels)
            chance = keep_chance(rows, of_piece > STATIC)
            kept = (of_piece > CASTOR) & (random.random(len(rows)) < chance)
            distance = np.array([each.distance for each in pieces.all]) / episode.settings.object_width
            weights = np.where(of_piece == MOVING, (distance.clip(*EVEN_RANGE) / EVEN_RANGE[0]) ** 2, 1) / chance
            found.append(Examples(rows[kept].astype(np.float16), of_piece[kept], weights[kept]))
    return [Examples.join(found)] if found else []


def of_tracks(episode: Episode, model: Model) -> list[Examples]:
    """For the belief: the tracks of a tracker with this model, reported or not, in each scan that sees them."""
    tracker, found = tracker_with(model, episode), []
    for scan, labels in zip(episode.scans, episode.labels, strict=True):
        tracker.step(scan)
        if (step := tracker.posterior) and step.foreground and (judged := step.judgement):
            pieces, (owned,) = step.foreground.pieces.pieces, (judged.owners >= 0).nonzero()
            votes = np.zeros((len(judged.inputs), 1 + max(labels.max(), STATIC) - UNKNOWN))
            of_piece = _labels_of(pieces, in_other_order(scan, labels))[owned]
            np.add.at(votes, (judged.owners[owned], of_piece - UNKNOWN), [pieces.all[k].width for k in owned])
            objects, others = votes[:, MOVING - UNKNOWN :].sum(axis=1), votes[:, 1 : MOVING - UNKNOWN].sum(axis=1)
            label = votes.argmax(axis=1).astype(np.int8) + UNKNOWN
            kept = np.where(label > STATIC, objects, others) > PURE * votes.sum(axis=1)
            found.append(Examples(judged.inputs[kept].astype(np.float16), label[kept], np.ones(kept.sum())))
    return [Examples.join(found)] if found else []


def tracker_with(model: Model, episode: Episode) -> Tracker:
    """For the episode, with a model that is in no file."""
    tracker = Tracker.with_model(episode.settings, model)
    if episode.map:
        tracker.set_map(episode.map)
    return tracker


def _labels_of(pieces: Pieces, by_beam: Ints) -> Ints:
    """That of each piece's middle return, or `UNKNOWN` if too many of its others differ."""
    starts, counts = np.array([(each.start, each.count) for each in pieces.all], int).reshape(-1, 2).T
    of_return = by_beam[np.asarray(pieces.beams)]
    of_piece = of_return[starts + counts // 2]
    agreeing = np.bincount(np.arange(len(counts)).repeat(counts), of_return == of_piece.repeat(counts), len(counts))
    return np.where(agreeing > PURE * counts, of_piece, np.int8(UNKNOWN))
