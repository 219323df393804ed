"""Shares work out among the cores, and keeps each result on disk so that a run that was stopped can go on."""

import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

from tqdm import tqdm

T = TypeVar("T")

_job: Callable[[int], Any]
"""That of this process. It is inherited and not sent, since it holds the recordings or the examples."""


@dataclass(frozen=True)
class Work:
    folder: Path

    def each(self, task: str, make: Callable[[int], T], numbers: Sequence[int]) -> list[T]:
        """`make` of each number, in parallel."""
        global _job
        _job = lambda number: self.kept(task, make, number)  # noqa: E731
        with get_context("fork").Pool() as pool:
            return list(tqdm(pool.imap(_run, numbers), task, len(numbers), mininterval=5))

    def kept(self, task: str, make: Callable[[int], T], number: int) -> T:
        """`make` of the number, unless that is on disk already."""
        path = self.folder / task / str(number)
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.with_suffix(".part").write_bytes(pickle.dumps(make(number)))
            path.with_suffix(".part").rename(path)
        return pickle.loads(path.read_bytes())


def _run(number: int) -> Any:
    return _job(number)
