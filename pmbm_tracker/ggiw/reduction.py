# Compiled
"""Kullback-Leibler divergences between GGIW densities, and the merges that minimise them.

With n = v - 3, the duplication formula gives ψ₂(n/2) = 2 ψ(n-1) - 2 ln 2 and Γ₂(n/2) = π 2^(2-n) Γ(n-1).
"""

from math import lgamma, log, log1p

from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.ggiw.matrices import det, inv, log_det, outer, solve, trace, zeros

LEAST_MERGED_DOF = 7.0
"""Merging unlike extents drives v down, and E[X] = V / (v - 6) would blow up."""


def divergence(p: GGIW, q: GGIW) -> float:
    """KL(p‖q)."""
    return gamma_divergence(p, q) + gaussian_divergence(p, q) + wishart_divergence(p, q)


def gamma_divergence(p: GGIW, q: GGIW) -> float:
    shape = (p.alpha - q.alpha) * digamma(p.alpha) - lgamma(p.alpha) + lgamma(q.alpha)
    return shape + q.alpha * log(p.beta / q.beta) + p.alpha * (q.beta / p.beta - 1)


def gaussian_divergence(p: GGIW, q: GGIW) -> float:
    return 0.5 * (trace(solve(q.P, p.P + outer(p.m - q.m))) - p.m.size() + log_det(q.P) - log_det(p.P))


def wishart_divergence(p: GGIW, q: GGIW) -> float:
    n_p, n_q = p.v - 3, q.v - 3
    shape = lgamma(n_q - 1) - lgamma(n_p - 1) + (n_p - n_q) * digamma(n_p - 1)
    return shape + n_q / 2 * log(det(p.V) / det(q.V)) + n_p / 2 * (trace(inv(p.V) @ q.V) - 2)


def merge(weights: list[float], parts: list[GGIW]) -> GGIW:
    """The one GGIW that is nearest to a mixture. It keeps E[γ], E[ln γ], m, P, E[X⁻¹] and E[ln |X|]."""
    part: GGIW = parts[0]
    if len(parts) == 1:
        return part
    m, P, precision = zeros(part.m.size(), 1), zeros(part.m.size(), part.m.size()), zeros(2, 2)
    rate = log_rate = log_size = mean_v = 0.0
    total: float = sum(weights)
    for i in range(len(parts)):
        part, share = parts[i], weights[i] / total
        rate += share * part.rate()
        log_rate += share * (digamma(part.alpha) - log(part.beta))
        m.gain(part.m, share)
        precision.gain(inv(part.V), share * (part.v - 3))
        log_size += share * (0.5 * log(det(part.V)) - digamma(part.v - 4))
        mean_v += share * part.v
    for i in range(len(parts)):
        part = parts[i]
        P.gain_about(m, part.m, part.P, weights[i] / total)
    alpha = _solve_shape(log(rate) - log_rate, 0.0)
    v = max(_solve_shape(0.5 * log(det(precision)) + log_size, 1.0) + 4, min(mean_v, LEAST_MERGED_DOF))
    return GGIW(alpha, alpha / rate, m, P, v, inv(precision) * (v - 3))


def merge_rates(f: GGIW, beta: float, share: float) -> GGIW:
    """`merge` of f and, with this share, of f with another β."""
    rate = f.alpha * ((1 - share) / f.beta + share / beta)
    alpha = _solve_shape(log(rate) - digamma(f.alpha) + (1 - share) * log(f.beta) + share * log(beta), 0.0)
    return GGIW(alpha, alpha / rate, f.m, f.P, f.v, f.V)


def digamma(a: float) -> float:
    return log(a) - _shortfall(a)


def _shortfall(a: float) -> float:
    """ln a - ψ(a), by ψ(a) = ψ(a + 1) - 1/a and then the asymptotic series. It stays precise for a large a."""
    total, x = 0.0, a
    while x < 12:
        total, x = total + 1 / x, x + 1
    s = 1 / (x * x)
    return total + log(a / x) + 0.5 / x + s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s * (1 / 240 - s / 132))))


def _solve_shape(gap: float, offset: float) -> float:
    """The a with ln(a + offset) - ψ(a) = gap, by the secant method on 1/a, in which the left side is nearly linear."""
    gap = max(gap, 1e-12)
    before, its_gap, u = 0.0, 0.0, gap / (0.5 + offset)
    for _ in range(30):
        found = _shortfall(1 / u) + log1p(offset * u)
        if abs(found - gap) <= 1e-13 * gap or found == its_gap:
            break
        before, its_gap, u = u, found, u + (gap - found) * (u - before) / (found - its_gap)
    return 1 / u
