# Compiled
"""Tables VII to X: what one component becomes, given a cell or given none."""

from math import exp, inf, log, log1p

from pmbm_tracker.ggiw.density import GGIW, Cell
from pmbm_tracker.ggiw.reduction import divergence, merge, merge_rates
from pmbm_tracker.ggiw.update import update
from pmbm_tracker.pmbm.density import TINY, Component
from pmbm_tracker.pmbm.sensor import Sensor, View

IMPOSSIBLE = -1e4
"""The log-likelihood of a cell that nothing can have caused. It is finite so that the rest can still be ranked."""


def detected(prior: Component, cell: Cell, sensor: Sensor) -> tuple[Component, float]:
    """Table IX: r = 1, f = GGIW(ζ_C), and ln L = ln(r₊ p_D ℓ_C).

    For a term of the PPP, L is its summand w p_D ℓ_C in Table VIII.
    """
    log_likelihood: float
    seen = sensor.observe(prior.density, cell)
    density, log_likelihood = update(seen.density, seen.cell, sensor.noise, seen.exposure, seen.blur)
    posterior = prior.child(1.0, density)
    posterior.sighting, seen.sighting.members = seen.sighting, cell.members
    return posterior, log(prior.weight * seen.p_d + TINY) + log_likelihood + seen.log_factor


def miss_probability(view: View) -> float:
    """q_D = 1 - p_D + p_D (β / (β + 1))^α."""
    return 1 - view.p_d + view.p_d * view.silence + TINY


def missed_density(view: View) -> GGIW:
    """Tables VII and X: not detected, or detected with no points. The two modes' gammas are merged."""
    f = view.unseen()
    return merge_rates(f, f.beta + view.exposure, view.p_d * view.silence / miss_probability(view))


def first_detection(log_terms: list[float], log_clutter: float) -> tuple[float, float]:
    """Table VIII: r = L_C / (κ^C + L_C), and ln(κ^C + L_C). L_C is the sum of the cell's PPP terms."""
    log_new = IMPOSSIBLE
    for term in log_terms:
        log_new = log_sum(log_new, term)
    log_total = log_sum(log_new, log_clutter)
    return exp(log_new - log_total) if log_new > IMPOSSIBLE + 1 else 0.0, log_total


def bernoulli_divergence(p: Component, q: Component) -> float:
    """KL(p‖q) = (1 - r_p) ln((1 - r_p) / (1 - r_q)) + r_p ln(r_p / r_q) + r_p KL(f_p‖f_q)."""
    existence = _relative_entropy(1 - p.weight, 1 - q.weight) + _relative_entropy(p.weight, q.weight)
    return existence if existence == inf else existence + p.weight * divergence(p.density, q.density)


def merge_bernoullis(weights: list[float], parts: list[Component]) -> Component:
    """Reduce Bernoullis with hypothesis weights W to one, with the labels of the first."""
    first: Component = parts[0]
    masses = [weights[i] * parts[i].weight for i in range(len(parts))]
    density = merge([mass + TINY for mass in masses], [part.density for part in parts])
    merged = first.child(min(sum(masses) / sum(weights), 1.0), density)
    merged.sighting = first.sighting
    return merged


def log_sum(a: float, b: float) -> float:
    """ln(e^a + e^b)."""
    return a if b == -inf else max(a, b) + log1p(exp(-abs(a - b)))


def _relative_entropy(p: float, q: float) -> float:
    return 0.0 if p <= 0 else inf if q <= 0 else p * log(p / q)
