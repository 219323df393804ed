"""Tables VII to X: what one component becomes, given a cell or given none."""

from dataclasses import replace

import numpy as np
from scipy.special import rel_entr

from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.ggiw.matrices import Array
from pmbm_tracker.ggiw.reduction import divergence, merge, merge_gammas
from pmbm_tracker.ggiw.update import Cells, update
from pmbm_tracker.pmbm.density import Components
from pmbm_tracker.pmbm.gating import TINY
from pmbm_tracker.pmbm.sensor import Cell, Sensor, View

IMPOSSIBLE = -1e4
"""The log-likelihood of a cell that nothing can have caused. It is finite so that the rest can still be ranked."""


def detected(prior: Components, cells: Cells, members: list[Cell], sensor: Sensor) -> tuple[Components, Array]:
    """Table IX, for n pairs: r = 1, f = GGIW(ζ_C), and ln L = ln(r₊ p_D ℓ_C).

    For a term of the PPP, L is its summand w p_D ℓ_C in Table VIII.
    """
    seen = sensor.observe(prior.density, cells, members)
    density, log_likelihood = update(seen.density, seen.cells, sensor.noise, seen.exposure, seen.blur)
    posterior = Components(np.ones(len(prior)), density, prior.track, prior.classes, seen.sighting, prior.parent)
    return posterior, np.log(prior.weight * seen.p_d + TINY) + log_likelihood + seen.log_factor


def miss_probability(view: View) -> Array:
    """q_D = 1 - p_D + p_D (β / (β + 1))^α."""
    return 1 - view.p_d + view.p_d * view.silence + TINY


def missed_density(view: View, rows: Array) -> GGIW:
    """Tables VII and X, for some rows: not detected, or detected with no points. The two modes' gammas are merged."""
    f, p_d = view.unseen(rows), view.p_d[rows]
    weights = np.array([1 - p_d + TINY, p_d * view.silence[rows]]).T.ravel()
    betas = np.array([f.beta, f.beta + view.exposure[rows]]).T.ravel()
    alpha, beta = merge_gammas(weights, f.alpha.repeat(2), betas, np.full(len(f), 2))
    return GGIW(alpha, beta, f.m, f.P, f.v, f.V)


def first_detection(log_terms: Array, cell_of_term: Array, log_clutter: Array) -> tuple[Array, Array]:
    """Table VIII: r = L_C / (κ^C + L_C), and ln(κ^C + L_C), for each cell. L_C is the sum of its PPP terms."""
    log_new = np.full(len(log_clutter), IMPOSSIBLE)
    np.logaddexp.at(log_new, cell_of_term, log_terms)
    log_total = np.logaddexp(log_new, log_clutter)
    return np.where(log_new > IMPOSSIBLE + 1, np.exp(log_new - log_total), 0.0), log_total


def bernoulli_divergence(p: Components, q: Components) -> Array:
    """KL(p‖q) = (1 - r_p) ln((1 - r_p) / (1 - r_q)) + r_p ln(r_p / r_q) + r_p KL(f_p‖f_q), for n pairs."""
    existence = rel_entr(1 - p.weight, 1 - q.weight) + rel_entr(p.weight, q.weight)
    return existence + p.weight * divergence(p.density, q.density)


def merge_bernoullis(weights: Array, parts: Components, sizes: Array) -> Components:
    """Reduce each run of `sizes[i]` Bernoullis with hypothesis weights W to one, with the labels of its first."""
    starts = sizes.cumsum() - sizes
    mass = weights * parts.weight
    existence = np.minimum(np.add.reduceat(mass, starts) / np.add.reduceat(weights, starts), 1.0)
    return replace(parts[starts], weight=existence, density=merge(mass + TINY, parts.density, sizes))
