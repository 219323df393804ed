# Compiled
"""Objects of several classes. The birth intensity has terms for each, and a Bernoulli a probability for each.

A Bernoulli keeps the GGIW of its likeliest class only. Under another class, it is that class's prior in the same place.
With one class, each function here is the paper's own.
"""

from math import exp, expm1, inf, log, sqrt

from pmbm_tracker.ggiw.density import GGIW, Cell
from pmbm_tracker.ggiw.matrices import block, identity, trace, transformed
from pmbm_tracker.pmbm.bernoulli import detected, log_sum
from pmbm_tracker.pmbm.density import Component
from pmbm_tracker.pmbm.sensor import Sensor

MISTAKE_RATE = 0.02
"""How often a second an object turns out to be of another class. No class is ever ruled out for good."""


def forget(classes: list[float], T: float) -> list[float]:
    """The class probabilities T seconds later."""
    lost = -expm1(-T * MISTAKE_RATE)
    return [(1 - lost) * each + lost / len(classes) for each in classes]


def model_of(sensor: Sensor, kind: int) -> Sensor:
    """The measurement model of one class."""
    return sensor.classes[kind] if sensor.classes else sensor


def newcomer(sensor: Sensor, kind: int, cell: Cell) -> Component | None:
    """`Sensor.newcomer` for one class."""
    term = model_of(sensor, kind).newcomer(cell)
    if term is not None and sensor.classes:
        term.set_classes([float(each == kind) for each in range(len(sensor.classes))])
    return term


def detected_as_any(prior: Component, cell: Cell, sensor: Sensor) -> tuple[Component, float]:
    """Table IX summed over the classes c: L = Σ π_c L_c, and the new π_c = π_c L_c / L."""
    if not prior.classes:
        return detected(prior, cell, sensor)
    own, log_joint, total, posteriors = model_of(sensor, prior.kind), [-inf] * len(prior.classes), -inf, {}
    for kind in range(len(prior.classes)):
        model, supposed = model_of(sensor, kind), prior
        if kind != prior.kind:
            if prior.classes[kind] <= 0 or own.typical is None or not model.admits(cell):
                continue
            supposed = prior.child(prior.weight, _recast(prior.density, own.typical, model.typical_for(cell)))
        posteriors[kind], log_likelihood = detected(supposed, cell, model)
        log_joint[kind] = log(prior.classes[kind]) + log_likelihood
        total = log_sum(total, log_joint[kind])
    likeliest: Component = posteriors[log_joint.index(max(log_joint))]
    likeliest.set_classes([exp(each - total) for each in log_joint])
    return likeliest, total


def _recast(density: GGIW, before: GGIW, after: GGIW) -> GGIW:
    """An object as one of another class, given the priors of its class `before` and `after`.

    A larger or smaller object has its centre elsewhere, and a faster one leaves more doubt about its velocity.
    """
    size = density.P.size()
    gain = identity(size, 1.0)
    for i in range(2, size):
        gain.put(i, i, sqrt(max(after.P.at(i, i) / before.P.at(i, i), 1.0)))
    shift = identity(2, (sqrt(trace(density.extent())) - sqrt(trace(after.extent()))) ** 2)
    return after.with_state(density.m, transformed(density.P, gain) + block(shift, size, size))
