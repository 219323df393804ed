"""Every local hypothesis of one scan with its likelihood L_C, each computed once and in one batch."""

import math
from itertools import chain

import numpy as np

from pmbm_tracker.ggiw.matrices import Array
from pmbm_tracker.ggiw.reduction import merge
from pmbm_tracker.ggiw.update import Cells
from pmbm_tracker.pmbm import bernoulli, classes
from pmbm_tracker.pmbm.density import Components, indices
from pmbm_tracker.pmbm.gating import TINY, Gates
from pmbm_tracker.pmbm.sensor import Cell, Sensor


class Scores:
    """Scores the cells against `components`, whose first `tracked` rows are Bernoullis and the rest the PPP.

    The updated Bernoullis are numbered: first each prior one missed, then each cell as a new object (from
    `first_new`), then each gated pair of a Bernoulli and a cell (from `first_detected`).

    In Theorem 2 only a cell of one point can be clutter. Unless the partitions are `exhaustive`, the one that makes
    a cell's points single may be missing, so every cell gets the term κ^C that it would have brought.
    """

    def __init__(
        self,
        components: Components,
        tracked: int,
        points: Cells,
        cells: list[Cell],
        gates: Gates,
        sensor: Sensor,
        exhaustive: bool,
    ) -> None:
        self.cells, self._exhaustive = cells, exhaustive
        self.first_new, self.first_detected = tracked, tracked + len(cells)
        self.detections: list[list[tuple[int, float, int]]] = [[] for _ in range(tracked)]
        """For each prior Bernoulli: (cell, ln L, number of the updated Bernoulli)."""
        self.log_background: list[float] = []
        """For each cell: ln L if no Bernoulli takes it."""
        self.new_existence: list[float] = []
        self._posterior = components  # Until there is a cell, only for its shapes.
        if cells:
            self._score(components, points, gates, sensor)

    def _score(self, components: Components, points: Cells, gates: Gates, sensor: Sensor) -> None:
        cells, tracked = self.cells, self.first_new
        sizes, members = indices([len(cell) for cell in cells]), indices(list(chain.from_iterable(cells)))
        statistics = points[members].pool(sizes)
        pairs = [(row, c) for c, cell in enumerate(cells) for row in {row for i in cell for _, row in gates[i]}]
        rows, columns = indices(list(chain.from_iterable(pairs))).reshape(-1, 2).T
        prior, is_term = components[rows], rows >= tracked
        if newcomers := classes.newcomers(statistics, cells, sensor):
            new_columns, intensities, terms = zip(*newcomers, strict=True)
            prior, columns = Components.stack(prior, *terms), np.concatenate([columns, *new_columns])
            is_term = np.concatenate([is_term, np.ones(len(columns) - len(pairs), bool)])
        members_of_pair = [cells[c] for c in columns.tolist()]
        self._posterior, log_likelihood = classes.detected(prior, statistics[columns], members_of_pair, sensor)

        starts = sizes.cumsum() - sizes
        log_clutter = np.add.reduceat(sensor.log_clutter(points)[members], starts)
        if self._exhaustive:
            log_clutter[sizes > 1] = -np.inf
        if newcomers:
            new = slice(len(pairs), None)
            np.logaddexp.at(log_clutter, columns[new], log_likelihood[new] + math.log(sensor.ghosts + TINY))
            log_likelihood[new] += np.log(np.concatenate(intensities) + TINY)
        evidence = sensor.evidence(members, starts)
        log_clutter -= evidence
        log_likelihood += np.where(is_term, 0.0, sensor.affinity(prior.track, evidence[columns]))

        (self._terms,) = is_term.nonzero()
        self._cell_of_term, self._log_terms = columns[self._terms], log_likelihood[self._terms]
        existence, log_total = bernoulli.first_detection(self._log_terms, self._cell_of_term, log_clutter)
        self.new_existence, self.log_background = existence.tolist(), log_total.tolist()
        for pair, ((row, c), value) in enumerate(zip(pairs, log_likelihood.tolist(), strict=False)):
            if row < tracked:
                self.detections[row].append((c, value, self.first_detected + pair))

    def detected(self, numbers: Array) -> Components:
        """The updated Bernoullis with these numbers, all from `first_detected` on."""
        return self._posterior[numbers - self.first_detected]

    def newborn(self, numbers: Array, first_track: int, prune: float) -> Components:
        """The new Bernoullis with these rising numbers, each with its modes reduced to one.

        A track is named after the cell's first point, so that rival cells of one object mostly share a track.
        """
        cells = numbers - self.first_new
        existence = np.array(self.new_existence)
        log_new = np.log(existence + TINY) + self.log_background
        share = np.exp(self._log_terms - log_new[self._cell_of_term])
        wanted = np.zeros(len(self.cells), bool)
        wanted[cells] = True
        modes = np.flatnonzero(wanted[self._cell_of_term] & (share > min(prune, 1 / len(share) - 1e-9)))
        modes = modes[np.argsort(self._cell_of_term[modes], kind="stable")]
        parts, cell, share = self._posterior[self._terms[modes]], self._cell_of_term[modes], share[modes]
        probabilities = None
        if parts.classes is not None:  # Only the modes of the likeliest class make up the density.
            probabilities = np.add.reduceat(share[:, None] * parts.classes, cell.searchsorted(cells))
            probabilities /= probabilities.sum(axis=1, keepdims=True)
            share = share * np.where(parts.kind == probabilities.argmax(axis=1)[cells.searchsorted(cell)], 1.0, 1e-12)
        tracks = first_track + indices([self.cells[c][0] for c in cells.tolist()])
        density = merge(share, parts.density, np.bincount(cell)[cells])
        likeliest = np.lexsort((-share, cell))[cell.searchsorted(cells)]
        sighting = None if parts.sighting is None else parts.sighting[likeliest]
        return Components(existence[cells], density, tracks, probabilities, sighting)
