"""Table III: GGIW prediction."""

import math

import numpy as np

from pmbm_tracker.ggiw.density import DOF_OFFSET, GGIW
from pmbm_tracker.ggiw.matrices import symmetric, transpose
from pmbm_tracker.ggiw.motion import Motion

LEAST_EVIDENCE = 1e-2
"""Forgetting stops when α or v - 6 is down to this many points, so that their means outlive any gap."""


def predict(prior: GGIW, motion: Motion, T: float, extent_memory: float, rate_memory: float) -> GGIW:
    """The densities T seconds later.

        α₊ = α / η      m₊ = g(m)           v₊ = 6 + e^{-T/τ} (v - 6)
        β₊ = β / η      P₊ = G P Gᵀ + Q     V₊ = e^{-T/τ} M V Mᵀ

    τ is `extent_memory`. The paper's η is per step; here η = e^{T / rate_memory}.
    """
    m, G, Q, M = motion(prior.m, T)
    evidence = prior.v - DOF_OFFSET
    rate_kept = np.maximum(math.exp(-T / rate_memory), LEAST_EVIDENCE / np.maximum(prior.alpha, LEAST_EVIDENCE))
    extent_kept = np.maximum(math.exp(-T / extent_memory), LEAST_EVIDENCE / np.maximum(evidence, LEAST_EVIDENCE))
    V = prior.V if M is None else symmetric(M @ prior.V @ transpose(M))
    return GGIW(
        alpha=rate_kept * prior.alpha,
        beta=rate_kept * prior.beta,
        m=m,
        P=G @ prior.P @ transpose(G) + Q,
        v=DOF_OFFSET + extent_kept * evidence,
        V=extent_kept[:, None, None] * V,
    )


def carry(density: GGIW, motion: Motion, T: float) -> GGIW:
    """The densities moved by T seconds, either way, with no noise and nothing forgotten. Moving back undoes it."""
    m, G, _, M = motion(density.m, T)
    V = density.V if M is None else symmetric(M @ density.V @ transpose(M))
    return GGIW(density.alpha, density.beta, m, G @ density.P @ transpose(G), density.v, V)


def restore(density: GGIW, anchor: GGIW, T: float, extent_memory: float, rate_memory: float) -> GGIW:
    """Put back as much of the prior `anchor` as `predict` forgot in T seconds, so that it never wears off."""
    rate_lost, extent_lost = -math.expm1(-T / rate_memory), -math.expm1(-T / extent_memory)
    return GGIW(
        alpha=density.alpha + rate_lost * anchor.alpha,
        beta=density.beta + rate_lost * anchor.beta,
        m=density.m,
        P=density.P,
        v=density.v + extent_lost * (anchor.v - DOF_OFFSET),
        V=density.V + extent_lost * anchor.V,
    )
