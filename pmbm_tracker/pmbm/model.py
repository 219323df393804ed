"""Table IV: what the filter assumes, and how far it may approximate."""

import math
from dataclasses import dataclass

from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.ggiw.motion import ConstantVelocity
from pmbm_tracker.pmbm.density import Component


@dataclass(frozen=True)
class Dynamics:
    """How objects move and appear (section III-C)."""

    motion: ConstantVelocity
    extent_memory: float
    """τ, in seconds."""
    rate_memory: float
    """T / ln η, in seconds."""
    birth: tuple[Component, ...]
    """The birth intensity, with weights in objects per second."""
    initial: tuple[Component, ...]
    """The undetected intensity at the start."""
    anchor: GGIW | None = None
    """If given, what is forgotten of rate and extent is replaced by this prior, and not by ignorance."""
    classes: tuple["Dynamics", ...] = ()
    """With several classes of object, how each one moves."""


@dataclass(frozen=True)
class Approximations:
    """Sections V-B and V-C. The defaults switch every one off, which is tractable for a handful of points."""

    gate: float = math.inf
    """In standard deviations of a point about a component."""
    rival_margin: float = math.inf
    """A point is also outside a gate when another object is this many nats likelier to have given it."""
    partitions: tuple[str, ...] = ("all",)
    radii: tuple[float, ...] = (math.inf,)
    """Thresholds of the distance partitions, rising. Points farther apart than the last share no new object."""
    max_hypotheses: int = 10**9
    prune: float = 0.0
    """A hypothesis is cut below this weight, relative to the best of its group."""
    recycle: float = 0.0
    """τ_rec: a Bernoulli joins the PPP below this existence probability."""
    merge: float = 0.0
    """Multi-Bernoullis, and terms of the PPP, merge below this divergence."""
    independence: float = 0.0
    """A group parts when that changes its weights by no more than this, in total variation."""
    prune_undetected: float = 0.0
    """A term of the PPP is cut below this weight."""
    few_undetected: int = 1
    """Up to so many terms are quicker to keep than to merge."""
    max_undetected: int = 10**9
    max_bernoullis: int = 10**9
    """Past this many, the least likely Bernoullis are recycled."""
    max_problem: int = 10**9
    """A problem with more clusters and Bernoullis than this is cut in two, so that the cost stays linear."""
