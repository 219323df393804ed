"""From the user's physical quantities to the filter's models."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pmbm_tracker.ggiw.density import DOF_OFFSET, GGIW
from pmbm_tracker.ggiw.matrices import Matrix, identity
from pmbm_tracker.ggiw.motion import ConstantVelocity, CoordinatedTurn
from pmbm_tracker.pmbm.density import Component
from pmbm_tracker.pmbm.model import Approximations, Dynamics
from pmbm_tracker.settings import MIXTURE_COLUMNS, SPECS, Settings

FLAT = 20.0
"""The spread of a position prior that is flat over any one object, in object lengths."""
UNDER_WAY = 0.5
"""From this share of the typical speed, an object manoeuvres freely."""
STEADY = 0.6
"""The share of its acceleration that a round object has before a lidar at rest. The rest is the allowance for a moving
lidar's pose. Without it, a hidden walker is less often mistaken for a companion."""
NO_TURN = 0.01
"""rad/s. The `turn_acceleration` of a class that has none, since a covariance cannot be 0."""
LIGHTEST_TERM = 0.01
"""The lightest PPP term that is kept, as a share of the heaviest that recycling makes."""
RIVAL_MARGIN = 7.0
INDEPENDENCE = 0.02
FEW_TERMS, MOST_TERMS = 10, 50
MOST_BERNOULLIS = 2000
LARGEST_PROBLEM = 48
"""These are described in `Approximations`."""


@dataclass(frozen=True)
class Models:
    """Everything that follows from one set of settings."""

    settings: Settings
    dynamics: Dynamics
    steady: Dynamics
    """Those for the scans of a lidar at rest."""
    limits: Approximations
    typical: GGIW
    """The prior of an object that could be anywhere."""
    classes: tuple[tuple[Settings, GGIW], ...] = ()
    """With several classes of object, the settings and that prior for each."""

    @staticmethod
    def of(settings: Settings) -> "Models":
        s = settings
        turning = any(each.turn_acceleration for each in s.by_class)
        dynamics, typical = _dynamics(s, turning)
        classes = [(each, *_dynamics(each, turning)) for each in s.by_class] if s.class_names else []
        dynamics = replace(dynamics, classes=tuple(each for _, each, _ in classes))
        calm = tuple(_dynamics(_steady(each), turning)[0] for each, _, _ in classes)
        steady = replace(_dynamics(_steady(s), turning)[0], classes=calm)
        limits = Approximations(
            gate=s.gate,
            rival_margin=RIVAL_MARGIN,
            partitions=s.partitions,
            radii=tuple(sorted(s.cluster_radii)),
            max_hypotheses=s.max_hypotheses,
            prune=s.prune_below,
            recycle=s.recycle_below,
            merge=s.merge_below,
            independence=INDEPENDENCE,
            prune_undetected=LIGHTEST_TERM * s.recycle_below,
            few_undetected=FEW_TERMS,
            max_undetected=MOST_TERMS + len(dynamics.birth) + len(dynamics.initial),
            max_bernoullis=MOST_BERNOULLIS,
            max_problem=LARGEST_PROBLEM,
        )
        return Models(settings, dynamics, steady, limits, typical, tuple((each, prior) for each, _, prior in classes))


def _steady(settings: Settings) -> Settings:
    if settings.outline != "round":
        return settings
    return replace(settings, acceleration=max(STEADY * settings.acceleration, SPECS["acceleration"].low))


def _dynamics(settings: Settings, turning: bool) -> tuple[Dynamics, GGIW]:
    """Those of one class, and its typical object. All have a turn rate in their state if any is `turning`."""
    s = replace(settings, turn_acceleration=settings.turn_acceleration or NO_TURN) if turning else settings
    noise = s.acceleration, s.stepwise_noise, s.standing_acceleration, UNDER_WAY * s.object_speed
    motion = CoordinatedTurn(s.turn_acceleration, *noise) if turning else ConstantVelocity(*noise)
    size = math.sqrt(s.object_length * s.object_width)
    anywhere = (1, 0, 0, FLAT * s.object_length, 0, 0, s.object_speed, size, s.points_per_object)
    (typical,), birth, initial = (_mixture(rows, s, 4 + turning) for rows in (anywhere, s.birth, s.initial))
    anchor = typical.density if s.object_density and s.outline == "round" else None
    return Dynamics(motion, s.extent_memory, s.rate_memory, birth, initial, anchor), typical.density


def _mixture(rows: tuple[float, ...], settings: Settings, dimension: int) -> tuple[Component, ...]:
    """A GGIW mixture from rows of `MIXTURE_COLUMNS`. A size is four standard deviations of the points."""
    terms, alpha, evidence = [], settings.rate_confidence, settings.extent_confidence
    for row in np.reshape(rows, (-1, len(MIXTURE_COLUMNS))).tolist():
        weight, x, y, position_std, vx, vy, velocity_std, size, points = row
        m = Matrix([[x], [y], [vx], [vy], [0.0]][:dimension])
        std = [position_std, position_std, velocity_std, velocity_std, settings.turn_acceleration][:dimension]
        P, V = Matrix(np.diag(std) ** 2), identity(2, evidence * (size / 4) ** 2)
        classes = list(settings.class_shares) if settings.class_names else []
        terms.append(Component(weight, GGIW(alpha, alpha / points, m, P, DOF_OFFSET + evidence, V), 0, classes))
    return tuple(terms)
