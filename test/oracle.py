"""The paper's tables and Theorem 2, one density at a time, written plainly and sharing no code with the filter."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.linalg import det, inv
from scipy.linalg import sqrtm
from scipy.optimize import brentq
from scipy.special import digamma, gammaln, multigammaln

H = np.eye(2, 4)


@dataclass(frozen=True, eq=False)
class Zeta:
    alpha: float
    beta: float
    m: np.ndarray
    P: np.ndarray
    v: float
    V: np.ndarray

    def flat(self):
        return np.r_[self.alpha, self.beta, self.m, self.P.ravel(), self.v, self.V.ravel()]


def table_2(z, W):
    n, mean = len(W), W.mean(axis=0)
    X = z.V / (z.v - 6)
    e = mean - H @ z.m
    S = H @ z.P @ H.T + X / n
    K = z.P @ H.T @ inv(S)
    A = sqrtm(X).real @ inv(sqrtm(S).real)
    V = z.V + A @ np.outer(e, e) @ A.T + (W - mean).T @ (W - mean)
    new = Zeta(z.alpha + n, z.beta + 1, z.m + K @ e, z.P - K @ H @ z.P, z.v + n, V)
    log = -np.log(np.pi**n * n) + np.log(det(X) / det(S)) / 2
    for sign, each in ((1, z), (-1, new)):
        log += sign * ((each.v - 3) / 2 * np.log(det(each.V)) - multigammaln((each.v - 3) / 2, 2))
        log += sign * (each.alpha * np.log(each.beta) - gammaln(each.alpha))
    return new, np.exp(log)


def table_3(z, T, sigma, tau, eta):
    F, G = np.kron([[1, T], [0, 1]], np.eye(2)), np.kron([[T**2 / 2], [T]], np.eye(2))
    decay = np.exp(-T / tau)
    return Zeta(
        z.alpha / eta, z.beta / eta, F @ z.m, F @ z.P @ F.T + sigma**2 * G @ G.T, 6 + decay * (z.v - 6), decay * z.V
    )


def one_mode(weights, modes):
    w = np.array(weights) / sum(weights)

    def mean(f):
        return sum(wi * f(z) for wi, z in zip(w, modes, strict=True))

    def psi_2(a):
        return digamma(a) + digamma(a - 0.5)

    rate, m = mean(lambda z: z.alpha / z.beta), mean(lambda z: z.m)
    gap = np.log(rate) - mean(lambda z: digamma(z.alpha) - np.log(z.beta))
    alpha = brentq(lambda a: np.log(a) - digamma(a) - gap, 1e-3, 1e6, xtol=1e-14)
    A = mean(lambda z: (z.v - 3) * inv(z.V))
    target = np.log(det(A)) + mean(lambda z: np.log(det(z.V)) - psi_2((z.v - 3) / 2))
    n = brentq(lambda n: 2 * np.log(n) - psi_2(n / 2) - target, 1.01, 1e6, xtol=1e-14)
    return Zeta(alpha, alpha / rate, m, mean(lambda z: z.P + np.outer(z.m - m, z.m - m)), n + 3, n * inv(A))


def set_partitions(items):
    if not items:
        yield []
        return
    for rest in set_partitions(items[1:]):
        yield [[items[0]], *rest]
        for i, cell in enumerate(rest):
            yield [*rest[:i], [items[0], *cell], *rest[i + 1 :]]


def theorem_1(ppp, mixture, birth, p_s, **model):
    """`ppp` is [(w, ζ)], and `mixture` is [(W, [(r, ζ)])]."""
    move = cache(lambda w, z: (w * p_s(z.m), table_3(z, **model)))
    return [move(*term) for term in ppp] + birth, [(W, [move(*each) for each in mb]) for W, mb in mixture]


def theorem_2(ppp, mixture, Z, p_d, kappa):
    @cache
    def silent(z):
        weights = [1 - p_d(z.m), p_d(z.m) * (z.beta / (z.beta + 1)) ** z.alpha]
        return sum(weights), one_mode(weights, [z, replace(z, beta=z.beta + 1)])

    @cache
    def outcome(bernoulli, points):
        """L_C, r_C and f_C of one index cell."""
        if bernoulli is None:
            modes, likelihoods = zip(*(table_2(z, Z[list(points)]) for _, z in ppp), strict=True)
            weights = [w * p_d(z.m) * ell for (w, z), ell in zip(ppp, likelihoods, strict=True)]
            L = sum(weights) + kappa * (len(points) == 1)
            return L, sum(weights) / L, one_mode(weights, modes)
        r, z = bernoulli
        if not points:
            q, f = silent(z)
            return 1 - r + r * q, r * q / (1 - r + r * q), f
        f, ell = table_2(z, Z[list(points)])
        return r * p_d(z.m) * ell, 1.0, f

    posterior = []
    for W, mb in mixture:
        for association in set_partitions([*range(len(Z)), *mb]):
            cells = [
                ([i for i in C if isinstance(i, tuple)], [i for i in C if isinstance(i, int)]) for C in association
            ]
            if all(len(targets) <= 1 for targets, _ in cells):
                outcomes = [outcome(targets[0] if targets else None, tuple(points)) for targets, points in cells]
                posterior.append((W * np.prod([L for L, _, _ in outcomes]), [(r, f) for _, r, f in outcomes]))
    total = sum(W for W, _ in posterior)
    return [(w * silent(z)[0], silent(z)[1]) for w, z in ppp], [(W / total, mb) for W, mb in posterior]
