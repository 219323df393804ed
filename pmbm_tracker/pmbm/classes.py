"""Objects of several classes. The birth intensity has terms for each, and a Bernoulli a probability for each.

A Bernoulli keeps the GGIW of its likeliest class only. Under another class, it is that class's prior in the same place.
With one class, each function here is the paper's own.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.ggiw.matrices import IDENTITY, Array
from pmbm_tracker.ggiw.update import Cells
from pmbm_tracker.pmbm import bernoulli
from pmbm_tracker.pmbm.density import Components
from pmbm_tracker.pmbm.sensor import Cell, Sensor, View

MISTAKE_RATE = 0.02
"""How often a second an object turns out to be of another class. No class is ever ruled out for good."""


def forget(table: Components, T: float) -> Components:
    """The class probabilities T seconds later."""
    if table.classes is None:
        return table
    lost = -np.expm1(-T * MISTAKE_RATE)
    return replace(table, classes=(1 - lost) * table.classes + lost / table.classes.shape[1])


def by_class(table: Components, step: Callable[[int, Components], Components]) -> Components:
    """Apply `step` to the rows of each likeliest class, and keep their order."""
    if table.classes is None or not len(table):
        return step(0, table)
    parts, order = _split(table)
    return Components.stack(*(step(kind, part) for kind, part in parts))[order]


def view(table: Components, sensor: Sensor) -> View:
    """What the sensor should see of each row, as an object of its likeliest class."""
    if not (sensor.classes and len(table)):
        return sensor.view(table.density)
    parts, order = _split(table)
    views = [sensor.classes[kind].view(part.density) for kind, part in parts]
    p_d, exposure, silence = (np.concatenate([each[field] for each in views])[order] for field in range(3))

    def unseen(rows: Array) -> GGIW:
        return GGIW.stack(*(each.unseen(np.arange(len(each.p_d))) for each in views))[order[rows]]

    return View(p_d, exposure, silence, unseen)


def newcomers(cells: Cells, members: list[Cell], sensor: Sensor) -> list[tuple[Array, Array, Components]]:
    """For each class: the cells that could be of it, the undetected intensity there, and its term for each."""
    found = []
    for kind, model in enumerate(sensor.classes or [sensor]):
        (some,) = model.admits(members).nonzero()
        if len(some) and (new := model.newcomers(cells[some], [members[c] for c in some.tolist()])):
            classes = np.eye(len(sensor.classes))[np.full(len(some), kind)] if sensor.classes else None
            found.append((some, new[0], replace(new[1], weight=model.share * new[1].weight, classes=classes)))
    return found


def detected(prior: Components, cells: Cells, members: list[Cell], sensor: Sensor) -> tuple[Components, Array]:
    """Table IX summed over the classes c: L = Σ π_c L_c, and the new π_c = π_c L_c / L."""
    if prior.classes is None or not len(prior):
        return bernoulli.detected(prior, cells, members, sensor)
    own = prior.kind
    parts: list[Components] = []
    log_joint, source = np.full(prior.classes.shape, -np.inf), np.zeros(prior.classes.shape, np.intp)
    for kind, model in enumerate(sensor.classes):
        (rows,) = ((own == kind) | (prior.classes[:, kind] > 0) & model.admits(members)).nonzero()
        if len(rows):
            part, its_cells, its_members = prior[rows], cells[rows], [members[row] for row in rows.tolist()]
            if (other := own[rows] != kind).any():
                before = GGIW.stack(*(each.typical for each in sensor.classes if each.typical))[own[rows]]
                part.density = _recast(part.density, before, model.typical_for(its_cells, its_members), other)
            posterior, log_likelihood = bernoulli.detected(part, its_cells, its_members, model)
            log_joint[rows, kind] = np.log(prior.classes[rows, kind]) + log_likelihood
            source[rows, kind] = sum(map(len, parts)) + np.arange(len(rows))
            parts.append(posterior)
    total = np.logaddexp.reduce(log_joint, axis=1)
    likeliest = Components.stack(*parts)[source[np.arange(len(prior)), log_joint.argmax(axis=1)]]
    return replace(likeliest, classes=np.exp(log_joint - total[:, None])), total


def _recast(density: GGIW, before: GGIW, after: GGIW, rows: Array) -> GGIW:
    """These `rows` as objects of another class, given the priors of their class `before` and `after`.

    A larger or smaller object has its centre elsewhere, and a faster one leaves more doubt about its velocity.
    """
    radii = [np.sqrt(each.extent.trace(0, 1, 2)) for each in (density, after)]
    gain = np.ones_like(density.m)
    gain[:, 2:] = np.sqrt(np.maximum(after.P.diagonal(0, 1, 2) / before.P.diagonal(0, 1, 2), 1.0))[:, 2:]
    P = density.P * gain[:, :, None] * gain[:, None]
    P[:, :2, :2] += ((radii[0] - radii[1]) ** 2)[:, None, None] * IDENTITY
    return GGIW.stack(density, replace(after, m=density.m, P=P))[np.arange(len(rows)) + len(rows) * rows]


def _split(table: Components) -> tuple[list[tuple[int, Components]], Array]:
    """The rows of each class that occurs, and the index that puts them back in order once they are stacked."""
    kind = table.kind
    parts = [(each, table[kind == each]) for each in sorted(set(kind.tolist()))]
    return parts, kind.argsort(kind="stable").argsort()
