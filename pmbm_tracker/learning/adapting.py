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

from pmbm_tracker.arrays import Mask
from pmbm_tracker.geometry.pose import as_complex
from pmbm_tracker.learning.augmenting import with_people
from pmbm_tracker.learning.episodes import STATIC, UNKNOWN, Episode
from pmbm_tracker.learning.examples import Examples, hard_examples, of_pieces, of_tracks, tracker_with
from pmbm_tracker.learning.fitting import Fit, Hyperparameters, TrainingSet
from pmbm_tracker.learning.labelled_bags import USUAL, Recording
from pmbm_tracker.learning.loss_weights import NOISE, TRACK_NOISE, piece_set, track_set
from pmbm_tracker.learning.random_scenes import simulated
from pmbm_tracker.people.network import Network
from pmbm_tracker.people.person_model import Model, model_in
from pmbm_tracker.settings import Settings

BLOCK, EVERY = 2.0, 4
"""The recordings are cut into blocks of so many seconds, and one block in so many is held out."""
SCANS = 200  # Of one episode, at most.
EPISODES = 50
"""Stretches of the recordings that are learned from. Half as many are simulated, and half as many tried."""
TRIAL_TIME = BLOCK * (EVERY + 2)
"""Seconds of a stretch that is tried: two blocks that are held out, with those between them and one to settle in."""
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
    """Summed over the scans: the tracks that have static returns near them and no others, and in an empty room all."""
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
    """Of one model. It is judged by the first two, which are of the blocks that were held out."""

    recorded: Validation
    simulated: Validation
    """With simulated people walking and standing in the recordings, which may hold nobody of their own."""
    whole: Validation
    """Of all the recorded scans. A false track that lasts a few seconds may miss every block that is held out."""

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
    settings: Settings = USUAL

    def write(self, path: Path) -> list[Report]:
        """Adapt the model of the settings and save it. Returns the reports of that one, and of the file."""
        old = model_in(self.settings.foreground_model)
        self.adapt(old).save(path)
        return self.reports([old, Model.load(path)])

    def adapt(self, model: Model) -> Model:
        """First the score, and then the belief on the tracks which the new score gives."""
        random, shown = np.random.default_rng(0), [_masked(each) for each in self.recordings]
        site = [self._stretch(random, shown, k % 2 == 1) for k in self.progress(range(self.episodes), "Varying")]
        others = [simulated(random, SCANS // 2) for _ in self.progress(range(self.episodes // 2), "Simulating")]

        def examples(find: Callable[[Episode], list[Examples]], task: str) -> list[list[Examples]]:
            found = [find([*site, *others][k]) for k in self.progress(range(len(site) + len(others)), task)]
            return [
                [each for each in sum(part, []) if len(each.labels)]
                for part in (found[: len(site)], found[len(site) :])
            ]

        hyper = Hyperparameters(SAMPLES * self.episodes, NOISE_SHARE * NOISE, RATE, DECAY)
        pieces = examples(lambda episode: of_pieces(random, episode, hard_examples(model.score)), "Learning the score")
        adapted = replace(model, score=_adapted(model.score, pieces, piece_set, hyper))
        if model.belief is None:
            return adapted
        hyper = replace(hyper, samples=hyper.samples // 2, noise=NOISE_SHARE * TRACK_NOISE)
        tracks = examples(lambda episode: of_tracks(episode, adapted), "Learning the belief")
        return replace(adapted, belief=_adapted(model.belief, tracks, track_set, hyper))

    def reports(self, models: list[Model]) -> list[Report]:
        random, recordings = np.random.default_rng(1), self.recordings
        whole = (self._trial(recordings[k], slice(None)) for k in self.progress(range(len(recordings)), "Checking"))
        augmented = (
            self._short_trial(random) for _ in self.progress(range(self.episodes // 2), "Checking with people")
        )
        pairs = zip(validate(whole, models), validate(augmented, models), strict=True)
        return [Report(held_out, added, of_all) for (held_out, of_all), (added, _) in pairs]

    def _stretch(self, random: np.random.Generator, recordings: list[Recording], augmented: bool) -> Episode:
        """Some scans from anywhere in the recordings; if `augmented`, with simulated people among them."""
        recording = _any_of(random, recordings)
        first = max(int(random.integers(-SCANS // 2, len(recording.scans) - 1)), 0)
        return self._episode(recording, slice(first, first + SCANS), random if augmented else None)

    def _short_trial(self, random: np.random.Generator) -> tuple[Episode, Mask]:
        """With simulated people. It ends with a block that is held out, since later scans would not be counted."""
        recording = _any_of(random, self.recordings)
        held_out, stamps = _held_out(recording), np.array([scan.stamp for scan in recording.scans])
        ends = np.flatnonzero(held_out & ~np.append(held_out[1:], False))
        last = int(random.choice(ends)) if len(ends) else len(stamps) - 1
        first = max(int(stamps.searchsorted(stamps[last] - TRIAL_TIME)), last + 1 - SCANS)
        return self._trial(recording, slice(first, last + 1), random)

    def _trial(
        self, recording: Recording, part: slice, random: np.random.Generator | None = None
    ) -> tuple[Episode, Mask]:
        return self._episode(recording, part, random), _held_out(recording)[part]

    def _episode(self, recording: Recording, part: slice, random: np.random.Generator | None) -> Episode:
        """With `random`, simulated people are added."""
        episode = Episode(recording.scans[part], recording.labels[part], self.settings)
        if random is None or not recording.is_placed:
            return episode
        scans, labels = zip(*with_people(random, recording, part), strict=True)
        kept = [new if old.max() > UNKNOWN else old for new, old in zip(labels, episode.labels, strict=True)]
        return replace(episode, scans=list(scans), labels=kept)


def _any_of(random: np.random.Generator, recordings: list[Recording]) -> Recording:
    lengths = np.array([len(each.scans) for each in recordings])
    return recordings[random.choice(len(recordings), p=lengths / lengths.sum())]


def _held_out(recording: Recording) -> Mask:
    """For each scan, whether it is."""
    seconds = np.array([scan.stamp for scan in recording.scans]) - recording.scans[0].stamp
    return (seconds / BLOCK).astype(int) % EVERY == EVERY - 1


def _masked(recording: Recording) -> Recording:
    """Without labels in the blocks that are held out. The tracker still sees every scan."""
    pairs = zip(recording.labels, _held_out(recording), strict=True)
    return replace(recording, labels=[np.full_like(each, UNKNOWN) if held_out else each for each, held_out in pairs])


def _adapted(
    network: Network, parts: list[list[Examples]], weigh: Callable[[Examples], TrainingSet], hyper: Hyperparameters
) -> Network:
    """Fine-tuned on the site's examples, and on its own outputs for the simulated ones.

    A site may give no examples, as when the new score leaves no track to judge. Then there is nothing to learn.
    """
    if not parts[0]:
        return network
    site, *others = (weigh(Examples.join(part)) for part in parts if part)
    kept = [each._replace(targets=expit(network(each.features.astype(np.float32)))) for each in others]
    both = TrainingSet(*map(np.concatenate, zip(site, *kept, strict=True)))
    return Fit(both, hyper, np.random.default_rng(0)).fine_tune(network)


def validate(trials: Iterable[tuple[Episode, Mask]], models: list[Model]) -> list[tuple[Validation, Validation]]:
    """Of each model: on the scans that each episode's mask holds out, and on all."""
    totals = np.zeros((len(models), 2, len(Validation._fields)), int)
    for episode, held_out in trials:
        trackers = [tracker_with(model, episode) for model in models]
        is_empty = all((labels == STATIC).all() for labels in episode.labels)
        for scan, is_held, (sweep, _, to_fixed, labels) in zip(episode.scans, held_out, episode.located(), strict=True):
            returns, of_returns = to_fixed.apply(sweep.points[sweep.hit]), labels[sweep.hit]
            is_object = of_returns > STATIC
            may_be_object = is_object | (of_returns == UNKNOWN)
            for total, tracker in zip(totals, trackers, strict=True):
                tracks = tracker.step(scan).tracks
                near = np.abs(as_complex(np.c_[tracks["x"], tracks["y"]])[:, None] - returns) < REACH
                false = (near.any(axis=1) | is_empty) & ~near[:, may_be_object].any(axis=1)
                total[0 if is_held else 1 :] += 1, false.sum(), is_object.sum(), near[:, is_object].any(axis=0).sum()
    return [(Validation(*held), Validation(*whole)) for held, whole in totals.tolist()]
