"""The whole training: each round mines new episodes for what the last model finds hard, and fits on all so far."""

from collections.abc import Sequence
from dataclasses import dataclass
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from tqdm import tqdm

from pmbm_tracker import InputError
from pmbm_tracker.lidar.foreground.network import Network
from training.examples import Examples, mine
from training.fitting import fit
from training.recordings import Recording, find_bags, read, real
from training.worlds import simulated

ROUNDS = ((0.06, 0.08), (0.3, 0.2), (1.0, 1.0))  # The share of the episodes made, and of the full fit, by its end.
PRESENTATIONS = 8000  # Examples shown in the full fit, for each episode.
REAL = 0.55  # The share of the episodes that come from recordings,
MOST_USES = 60  # unless each would then give more than this many.
EMPTY_WORTH = 3  # A recording with nobody in it is used this many times as often, since its labels are sure.
CHUNK = 10  # Episodes handed to a process at a time.


def read_all(recordings: Sequence[Path], empty: Sequence[Path], leave_out: Sequence[Path]) -> list[Recording]:
    """The lidar runs of all the bags under these paths."""
    bags = {bag: nobody for paths, nobody in ((recordings, False), (empty, True)) for bag in _bags(paths)}
    for bag in _bags(leave_out):
        bags.pop(bag, None)
    found: list[Recording] = []
    with Pool() as pool:
        for bag, runs in zip(bags, tqdm(pool.imap(_read, bags.items()), "Labelling", len(bags)), strict=True):
            if not runs:
                tqdm.write(f"Leaving out {bag}: it has too few LaserScans, or they cannot be matched to one another.")
            found += runs
    return found


def train(recordings: list[Recording], episodes: int, scans: int, seed: int) -> Network:
    real_share = min(REAL, MOST_USES * len(recordings) / episodes)
    network, examples, made = None, [], 0
    for share, effort in ROUNDS:
        numbers = range(made, made := max(round(share * episodes), 1))
        with Pool(initializer=_hire, initargs=[_Miner(recordings, real_share, scans, seed, network)]) as pool:
            for found in tqdm(pool.imap(_work, numbers, CHUNK), "Making examples", len(numbers)):
                examples += found
        if examples:
            examples = [Examples.join(examples)]
            network = fit(examples[0], int(effort * PRESENTATIONS * episodes), seed)
    if network is None:
        raise InputError("the episodes gave no example; ask for more")
    return network


@dataclass(frozen=True)
class _Miner:
    recordings: list[Recording]
    real_share: float
    scans: int
    seed: int
    network: Network | None

    def __call__(self, number: int) -> list[Examples]:
        random = np.random.default_rng([self.seed, number])
        if random.random() >= self.real_share:
            return mine(random, simulated(random, self.scans), self.network)
        worth = np.array([EMPTY_WORTH if each.empty else 1 for each in self.recordings])
        recording = self.recordings[random.choice(len(worth), p=worth / worth.sum())]
        return mine(random, real(random, recording, self.scans), self.network)


_miner: _Miner
"""That of this process. It is handed over once, since the recordings are large."""


def _hire(miner: _Miner) -> None:
    global _miner
    _miner = miner


def _work(number: int) -> list[Examples]:
    return _miner(number)


def _read(job: tuple[Path, bool]) -> list[Recording]:
    return read(*job)


def _bags(paths: Sequence[Path]) -> list[Path]:
    bags = []
    for path in paths:
        if not (found := find_bags(path)):
            raise InputError(f"there is no bag in {path}")
        bags += [bag.resolve() for bag in found]
    return bags
