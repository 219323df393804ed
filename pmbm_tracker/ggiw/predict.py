# Compiled
"""Table III: GGIW prediction."""

from math import exp, expm1

from pmbm_tracker.ggiw.density import DOF_OFFSET, GGIW
from pmbm_tracker.ggiw.matrices import transformed
from pmbm_tracker.ggiw.motion import ConstantVelocity

LEAST_EVIDENCE = 1e-2
"""Forgetting stops when α or v - 6 is down to this many points, so that their means outlive any gap."""


def predict(prior: GGIW, motion: ConstantVelocity, T: float, extent_memory: float, rate_memory: float) -> GGIW:
    """The density T seconds later.

        α₊ = α / η      m₊ = g(m)           v₊ = 6 + e^{-T/τ} (v - 6)
        β₊ = β / η      P₊ = G P Gᵀ + Q     V₊ = e^{-T/τ} M V Mᵀ

    τ is `extent_memory`. The paper's η is per step; here η = e^{T / rate_memory}.
    """
    step, evidence = motion.transition(prior.m, T), prior.v - DOF_OFFSET
    rate_kept = max(exp(-T / rate_memory), LEAST_EVIDENCE / max(prior.alpha, LEAST_EVIDENCE))
    extent_kept = max(exp(-T / extent_memory), LEAST_EVIDENCE / max(evidence, LEAST_EVIDENCE))
    return GGIW(
        rate_kept * prior.alpha,
        rate_kept * prior.beta,
        step.mean,
        transformed(prior.P, step.G) + step.Q,
        DOF_OFFSET + extent_kept * evidence,
        (prior.V if step.M is None else transformed(prior.V, step.M)) * extent_kept,
    )


def carry(density: GGIW, motion: ConstantVelocity, T: float) -> GGIW:
    """The density moved by T seconds, either way, with no noise and nothing forgotten. Moving back undoes it."""
    step = motion.transition(density.m, T)
    V = density.V if step.M is None else transformed(density.V, step.M)
    return GGIW(density.alpha, density.beta, step.mean, transformed(density.P, step.G), density.v, V)


def restore(density: GGIW, anchor: GGIW, T: float, extent_memory: float, rate_memory: float) -> GGIW:
    """Put back as much of the prior `anchor` as `predict` forgot in T seconds, so that it never wears off."""
    rate_lost, extent_lost = -expm1(-T / rate_memory), -expm1(-T / extent_memory)
    return GGIW(
        density.alpha + rate_lost * anchor.alpha,
        density.beta + rate_lost * anchor.beta,
        density.m,
        density.P,
        density.v + extent_lost * (anchor.v - DOF_OFFSET),
        density.V + anchor.V * extent_lost,
    )
