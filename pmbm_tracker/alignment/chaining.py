"""Places every lidar in the frame of the first, through others where the two share no view."""

from typing import NamedTuple

import numpy as np

from pmbm_tracker.alignment.guessing import Mount
from pmbm_tracker.alignment.observing import Observed
from pmbm_tracker.alignment.refining import Fit
from pmbm_tracker.alignment.settling import Unsettled, settle
from pmbm_tracker.geometry.pose import LEVER, Pose

NOBODY = "nobody walks in view of {}. Record someone who walks a loop of several metres where both have a view"
NEVER_TOGETHER = (
    "their stamps never overlap, and begin {:.1f} s apart. Record both at once, with their stamps from one clock"
)


class Placed(NamedTuple):
    """A lidar in the own frame of the first."""

    fit: Fit
    neighbour: str
    """The lidar with which it shared the walk."""


def place_all(lidars: dict[str, Observed]) -> tuple[dict[str, Placed], dict[str, str]]:
    """The further lidars that can be placed, and for each of the others the reason why not.

    As in Dijkstra's method, the lidar that is known best is placed next, and then offers its fits to the rest.
    """
    latest, *waiting = lidars
    known = Fit(Mount(Pose()), np.zeros((3, 3)), 0.0)
    placed: dict[str, Placed] = {}
    offers: list[tuple[str, Placed]] = []
    refusals: dict[str, list[tuple[str, Unsettled]]] = {name: [] for name in waiting}
    while waiting:
        for name in waiting:
            try:
                offers.append((name, Placed(_chained(known, _fit(lidars, latest, name)), latest)))
            except Unsettled as refusal:
                refusals[name].append((latest, refusal))
        if not (offers := [offer for offer in offers if offer[0] in waiting]):
            break
        latest, best = min(offers, key=lambda offer: np.diag(offer[1].fit.covariance) @ (1, 1, LEVER**2))
        placed[latest], known = best, best.fit
        waiting.remove(latest)
    nearest_miss = {name: max(refusals[name], key=lambda each: each[1].walked) for name in waiting}
    return placed, {name: f"cannot align {name} with {other}: {why}" for name, (other, why) in nearest_miss.items()}


def _fit(lidars: dict[str, Observed], parent: str, child: str) -> Fit:
    ours, theirs = lidars[parent].stamps, lidars[child].stamps
    if max(ours[0], theirs[0]) >= min(ours[-1], theirs[-1]):
        raise Unsettled(NEVER_TOGETHER.format(abs(ours[0] - theirs[0])))
    if deserted := [name for name in (parent, child) if not lidars[name].ids.any()]:
        raise Unsettled(NOBODY.format(deserted[0] if len(deserted) == 1 else "either"))
    return settle(lidars[parent], lidars[child])


def _chained(first: Fit, fit: Fit) -> Fit:
    """A fit to the child of the `first`, in the frame of that one's parent. The errors add, to first order."""
    mount = first.mount
    x_axis, y_axis, arm = mount.apply(np.array([1, 1j, fit.mount.pose.shift])) - mount.pose.shift
    by_mount = np.array([[1, 0, -arm.imag], [0, 1, arm.real], [0, 0, 1]])
    by_fit = np.array([[x_axis.real, y_axis.real, 0], [x_axis.imag, y_axis.imag, 0], [0, 0, 1 - 2 * mount.mirrored]])
    covariance = by_mount @ first.covariance @ by_mount.T + by_fit @ fit.covariance @ by_fit.T
    return Fit(mount @ fit.mount, covariance, fit.walked)
