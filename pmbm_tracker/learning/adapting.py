"""Adapts a model to one site, and validates it on a part of the site's recordings that it was not shown.

A few minutes of one room would make a network forget all other rooms. So it is also shown simulated rooms, in which it
is to say what it said before.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from pmbm_tracker.geometry.pose import as_complex
from pmbm_tracker.learning.augmenting import with_people
from pmbm_tracker.learning.episodes import STATIC, UNKNOWN, Episode
from pmbm_tracker.learning.examples import Examples, hard_examples, of_pieces, of_tracks, tracker_with
from pmbm_tracker.learning.fitting import Fit, Hyperparameters, TrainingSet
from pmbm_tracker.learning.labelled_bags import Recording
from pmbm_tracker.learning.loss_weights import NOISE, TRACK_NOISE, piece_set, track_set
from pmbm_tracker.learning.random_scenes import simulated
from pmbm_tracker.people.network import Network
from pmbm_tracker.people.person_model import SHIPPED, Model
from pmbm_tracker.settings import Settings

BLOCK, EVERY = 2.0, 4
"""The recordings are cut into blocks of so many seconds, and one block in so many is held out."""
SCANS = 200  # Of one episode, at most.
EPISODES = 50
"""Stretches of the recordings that are learned from. Half as many are simulated, and half as many tried."""
SAMPLES = 12_000  # Examples shown to the score for each episode. The belief gets half.
RATE, DECAY, NOISE_SHARE = 4e-4, 2.0, 0.5
"""Smaller steps than those of a new fit, a pull back to the old weights, and less noise."""
SLACK = (0.0, 0.03, 0.1)
"""By how much each of a report's errors may grow, if their sum falls: the false tracks, the recorded people missed,
and the simulated ones. Some of those stand just as the furniture does that has been learned."""
REACH = 0.5
"""Metres from a track within which its returns lie."""

Progress = Callable[[range, str], Iterator[int]]


class Validation(NamedTuple):
    """How well a model tracks the labelled scans of some episodes."""

    scans: int
    false_tracks: int
    """Summed over the scans: the tracks that have static returns near them, and no others."""
    returns: int
    found: int
    """The returns of objects, and those of them that have a track near."""

    @property
    def false_per_scan(self) -> float:
        return self.false_tracks / max(self.scans, 1)

    @property
    def recall(self) -> float:
        """1 if there was nobody to find."""
        return self.found / self.returns if self.returns else 1.0


class Report(NamedTuple):
    """Of one model, on the blocks that were held out."""

    recorded: Validation
    simulated: Validation
    """With simulated people walking and standing in the recordings, which may hold nobody of their own."""

    def errors(self) -> tuple[float, float, float]:
        return self.recorded.false_per_scan, 1 - self.recorded.recall, 1 - self.simulated.recall

    def is_worse_than(self, other: "Report") -> bool:
        losses = np.subtract(self.errors(), other.errors())
        return bool(losses.sum() > 0 or (losses > SLACK).any())


@dataclass(frozen=True)
class Adaptation:
    recordings: list[Recording]
    progress: Progress
    episodes: int = EPISODES

    def write(self, path: Path) -> list[Report]:
        """Adapt the shipped model and save it. Returns the reports of the shipped one, and of the file."""
        shipped = Model.load(SHIPPED)
        self.adapt(shipped).save(path)
        return self.reports([shipped, Model.load(path)])

    def adapt(self, model: Model) -> Model:
        """First the score, and then the belief on the tracks which the new score gives."""
        random, shown = np.random.default_rng(0), [_masked(each, False) for each in self.recordings]
        site = [self._stretch(random, shown, k % 2 == 1) for k in self.progress(range(self.episodes), "Varying")]
        others = [simulated(random, SCANS // 2) for _ in self.progress(range(self.episodes // 2), "Simulating")]

        def examples(find: Callable[[Episode], list[Examples]], task: str) -> list[Examples]:
            found = [find([*site, *others][k]) for k in self.progress(range(len(site) + len(others)), task)]
            return [Examples.join(sum(part, [])) for part in (found[: len(site)], found[len(site) :])]

        hyper = Hyperparameters(SAMPLES * self.episodes, NOISE_SHARE * NOISE, RATE, DECAY)
        pieces = examples(lambda episode: of_pieces(random, episode, hard_examples(model.score)), "Learning the score")
        adapted = replace(model, score=_adapted(model.score, [*map(piece_set, pieces)], hyper))
        if model.belief is None:
            return adapted
        hyper = replace(hyper, samples=hyper.samples // 2, noise=NOISE_SHARE * TRACK_NOISE)
        tracks = examples(lambda episode: of_tracks(episode, adapted), "Learning the belief")
        return replace(adapted, belief=_adapted(model.belief, [*map(track_set, tracks)], hyper))

    def reports(self, models: list[Model]) -> list[Report]:
        random, held_out = np.random.default_rng(1), [_masked(each, True) for each in self.recordings]
        whole = (_episode(held_out[k], slice(None)) for k in self.progress(range(len(held_out)), "Trying"))
        augmented = (self._stretch(random, held_out, True) for _ in self.progress(range(self.episodes // 2), "Trying"))
        return list(map(Report, validate(whole, models), validate(augmented, models)))

    def _stretch(self, random: np.random.Generator, recordings: list[Recording], augmented: bool) -> Episode:
        """Some scans from anywhere in the recordings; if `augmented`, with simulated people among them."""
        lengths = np.array([len(each.scans) for each in recordings])
        recording = recordings[random.choice(len(recordings), p=lengths / lengths.sum())]
        first = max(int(random.integers(-SCANS // 2, len(recording.scans) - 1)), 0)
        part = slice(first, first + SCANS)
        episode = _episode(recording, part)
        if not (augmented and recording.is_placed):
            return episode
        scans, labels = zip(*with_people(random, recording, part), strict=True)
        kept = [new if old.max() > UNKNOWN else old for new, old in zip(labels, episode.labels, strict=True)]
        return replace(episode, scans=list(scans), labels=kept)


def _episode(recording: Recording, part: slice) -> Episode:
    return Episode(recording.scans[part], recording.labels[part], Settings())


def _masked(recording: Recording, held_out: bool) -> Recording:
    """With labels only in the blocks that are held out, or only in the others. The tracker still sees every scan."""
    blocks = (int((scan.stamp - recording.scans[0].stamp) / BLOCK) for scan in recording.scans)
    labels = [
        each if (block % EVERY == EVERY - 1) == held_out else np.full_like(each, UNKNOWN)
        for each, block in zip(recording.labels, blocks, strict=True)
    ]
    return replace(recording, labels=labels)


def _adapted(network: Network, sets: list[TrainingSet], hyper: Hyperparameters) -> Network:
    """Fine-tuned on the site's training set, and on its own outputs for the simulated one."""
    site, others = sets
    kept = others._replace(targets=expit(network(others.features.astype(np.float32))))
    both = TrainingSet(*map(np.concatenate, zip(site, kept, strict=True)))
    return Fit(both, hyper, np.random.default_rng(0)).fine_tune(network)


def validate(episodes: Iterable[Episode], models: list[Model]) -> list[Validation]:
    """Of each model. Scans with no label are tracked, but not counted."""
    totals = np.zeros((len(models), len(Validation._fields)), int)
    for episode in episodes:
        trackers = [tracker_with(model, episode) for model in models]
        for scan, (sweep, _, to_fixed, labels) in zip(episode.scans, episode.located(), strict=True):
            returns, of_returns = to_fixed.apply(sweep.points[sweep.hit]), labels[sweep.hit]
            is_object = of_returns > STATIC
            may_be_object = is_object | (of_returns == UNKNOWN)
            for total, tracker in zip(totals, trackers, strict=True):
                tracks = tracker.step(scan).tracks
                if labels.max() > UNKNOWN:
                    near = np.abs(as_complex(np.c_[tracks["x"], tracks["y"]])[:, None] - returns) < REACH
                    false = near.any(axis=1) & ~near[:, may_be_object].any(axis=1)
                    total += 1, false.sum(), is_object.sum(), near[:, is_object].any(axis=0).sum()
    return [Validation(*total) for total in totals.tolist()]
