"""The parameters of a PMBM density (section IV-A), in track-oriented form.

All Bernoullis stand once, in one table. A global hypothesis is a sorted tuple of rows of that table. The scene's
mixture is the product of the mixtures of its independent groups.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.ggiw.matrices import Array

Hypothesis = tuple[int, ...]
Group = dict[Hypothesis, float]
"""Global hypotheses with their weights W, heaviest first. The weights sum to 1."""


@dataclass(slots=True, eq=False)
class Components:
    """Weighted GGIWs: Bernoullis, whose weight is the existence probability r, or the terms of a PPP intensity."""

    weight: Array  # (n,)
    density: GGIW
    track: Array  # (n,) the label that a track's local hypotheses share; unused in a PPP
    classes: Array | None = None  # (n, classes) probabilities; None for a single one
    sighting: Array | None = None  # (n,) the `sensor.SIGHTING` of the last update; zeros for a miss
    parent: Array | None = None  # (n,) a smoother's mark on each Bernoulli, which its children inherit; 0 if new

    @property
    def kind(self) -> Array:
        """The likeliest class of each, which is the one that `density` describes."""
        return np.zeros(len(self), np.intp) if self.classes is None else self.classes.argmax(axis=1)

    def __len__(self) -> int:
        return len(self.weight)

    def __getitem__(self, index: Array | slice) -> Components:
        classes, sighting, parent = self.classes, self.sighting, self.parent
        return Components(
            self.weight[index],
            self.density[index],
            self.track[index],
            None if classes is None else classes[index],
            None if sighting is None else sighting[index],
            None if parent is None else parent[index],
        )

    @staticmethod
    def unlabelled(weight: Array, density: GGIW) -> Components:
        return Components(weight, density, np.zeros(len(weight), int))

    @staticmethod
    def none(dimension: int) -> Components:
        return Components.unlabelled(np.empty(0), GGIW.none(dimension))

    @staticmethod
    def stack(*parts: Components) -> Components:
        filled = [part for part in parts if len(part.weight)] or [parts[0]]
        if len(filled) == 1:
            return filled[0]
        return Components(
            np.concatenate([part.weight for part in filled]),
            GGIW.stack(*(part.density for part in filled)),
            np.concatenate([part.track for part in filled]),
            _join([part.classes for part in filled], filled),
            _join([part.sighting for part in filled], filled),
            _join([part.parent for part in filled], filled),
        )


def _join(arrays: list[Array | None], parts: list[Components]) -> Array | None:
    """The arrays end to end, with zeros for a part that has none."""
    if not (given := [each for each in arrays if each is not None]):
        return None
    joined, start = np.zeros((sum(map(len, parts)), *given[0].shape[1:]), given[0].dtype), 0
    for each, part in zip(arrays, parts, strict=True):
        if each is not None:
            joined[start : start + len(each)] = each
        start += len(part)
    return joined


def indices(rows: list[int] | tuple[int, ...]) -> Array:
    """An index array, of integer type even when empty."""
    return np.array(rows, dtype=np.intp)


def heaviest_first(group: Group) -> Group:
    return group if len(group) == 1 else dict(sorted(group.items(), key=lambda item: -item[1]))


def marginals(groups: list[Group], rows: int) -> Array:
    """For each row of the Bernoulli table, the summed weight of the hypotheses that hold it."""
    total = [0.0] * rows
    for group in groups:
        for hypothesis, weight in group.items():
            for row in hypothesis:
                total[row] += weight
    return np.array(total)
