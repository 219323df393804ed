"""Notices when two lidars disagree, as they do if the transform between them is wrong.

About once a second, a scan of one is held against a scan of the other from the same moment. Each sign of disagreement
must show for both lidars, since a high one rightly sees over a child or a sofa.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from pmbm_tracker.arrays import Mask, Places
from pmbm_tracker.geometry.pose import LEVER, as_complex
from pmbm_tracker.lidar.seeing.comparing import WALKING_SPEED, compare, flat_surfaces, thinned
from pmbm_tracker.lidar.sweep import Located
from pmbm_tracker.result import Result
from pmbm_tracker.scan import MOST_LIDARS

TOLERANCE = 0.2
"""Metres within which two lidars see one thing, though one sees the legs and the other the chest."""
CHECK_PERIODS = 1.0, 0.3
"""Seconds between the checks of two lidars: while all is well, and after a sign. People soon cross a shared view."""
SAME_MOMENT = 0.11
"""Seconds by which their scans may be apart: half the period of a slow lidar."""
SCANS_KEPT = 40
"""Of each lidar: a second's worth, since the scans of another may come so much later."""
LONG_WALL = 1.0
"""Metres. Shorter flat things are often furniture, which differs with the height."""
SAME_SPEED = 0.25
"""m/s within which two lidars measure one person's speed, whatever the transform between them."""
MOST_CHECKS, FEWEST_CHECKS = 20, 6
"""Checks that count towards a verdict. Those in which a lidar could not tell do not count."""
MEMORY = 60.0
"""Seconds for which a check counts, so that the warning ends after tf is mended, even if nobody walks by."""
TWINS, WALKERS, WALLS = (
    "each has its own track of the same people",
    "each sees empty floor where the other sees people walk",
    "each sees through walls of the other",
)
LIMITS = {TWINS: 0.5, WALKERS: 0.25, WALLS: 0.25}
"""The share of the cases in which a sign must show. A shift leaves half of a room's walls in place, and hides more."""
HYSTERESIS = 0.5
"""Lidars agree again under this share of the limits."""
WARNING = (
    "The lidars {} and {} disagree: {}. The transform between them is probably wrong, or their clocks differ. "
    "Record someone who walks where both have a view, and run `pmbm-tracker align` on the bag."
)


class _Step(NamedTuple):
    result: Result
    located: Located
    motion: float
    """Metres by which the lidar's own motion has shifted its view since its last scan."""

    def walkers(self) -> dict[int, tuple[complex, complex]]:
        """The place and the velocity of each track that walks and has returns in this scan, by its id."""
        seen, rows = set(self.result.track_ids.tolist()), self.result.tracks[["id", "x", "y", "vx", "vy"]].tolist()
        return {
            number: (complex(x, y), complex(vx, vy))
            for number, x, y, vx, vy in rows
            if number in seen and math.hypot(vx, vy) > WALKING_SPEED
        }


class _Pair:
    """The evidence on two lidars."""

    def __init__(self, a: str, b: str) -> None:
        self.due, self.warning, self._names = -math.inf, "", (a, b)
        self._checks = {(viewer, sign): deque[tuple[float, float]]() for viewer in (a, b) for sign in LIMITS}
        """The time of each recent check, and the share of its cases that showed the sign."""

    def check(self, step: _Step, other: _Step) -> None:
        time, shares = step.located.ego.time, _signs(step, other) + _signs(other, step)
        for viewer, sign, share in shares:
            self._checks[viewer, sign].append((time, share))
        for checks in self._checks.values():
            while len(checks) > MOST_CHECKS or (checks and time - checks[0][0] > MEMORY):
                checks.popleft()
        strengths = {sign: min(self._share(name, sign) for name in self._names) / LIMITS[sign] for sign in LIMITS}
        strongest = max(strengths, key=strengths.__getitem__)
        if strengths[strongest] < HYSTERESIS:
            self.warning = ""
        elif strengths[strongest] > 1:
            self.warning = self.warning or WARNING.format(*self._names, strongest)
        self.due = time + CHECK_PERIODS[bool(self.warning) or any(share > LIMITS[sign] for _, sign, share in shares)]

    def _share(self, viewer: str, sign: str) -> float:
        checks = self._checks[viewer, sign]
        return sum(share for _, share in checks) / len(checks) if len(checks) >= FEWEST_CHECKS else 0.0


class Agreement:
    """Call `add` after each step, and start afresh when the tracker does."""

    def __init__(self) -> None:
        self._steps: dict[str, deque[_Step]] = {}
        self._pairs: dict[frozenset[str], _Pair] = {}

    @property
    def warning(self) -> str:
        """Which lidars disagree now, and what to do; or nothing."""
        return " ".join(pair.warning for pair in self._pairs.values() if pair.warning)

    def add(self, result: Result, located: Located) -> list[str]:
        """Returns a warning for each pair of lidars that has begun to disagree."""
        name, ego, news = located.sweep.sensor, located.ego, []
        if name not in self._steps and len(self._steps) < MOST_LIDARS:
            self._pairs |= {frozenset((other, name)): _Pair(other, name) for other in self._steps}
            self._steps[name] = deque(maxlen=SCANS_KEPT)
        if len(self._steps) == 1 or (own := self._steps.get(name)) is None:
            return []
        before = own[-1].located.ego if own else ego
        step = _Step(result, located, abs(ego.path - before.path) + LEVER * abs(ego.turned - before.turned))
        own.append(step)
        for other_name, steps in self._steps.items():
            pair = self._pairs.get(frozenset((other_name, name)))
            if not (pair and steps and ego.time >= pair.due and step.motion < TOLERANCE):
                continue
            other, warned = min(steps, key=lambda each: abs(each.located.ego.time - ego.time)), pair.warning
            if abs(other.located.ego.time - ego.time) < SAME_MOMENT and other.motion < TOLERANCE:
                pair.check(step, other)
                news += [pair.warning] if pair.warning and not warned else []
        return news


def _signs(viewer: _Step, other: _Step) -> list[tuple[str, str, float]]:
    """Hold what the other lidar sees against the viewer's scan. Each row is a lidar, a sign, and its share of cases."""
    view, sweep, result = viewer.located.sweep, other.located.sweep, other.result
    to_view, to_fixed = viewer.located.to_fixed.inverse(), other.located.to_fixed
    walls, _ = flat_surfaces(thinned(sweep, sweep.hit), sweep.origin, LONG_WALL)
    cases = [(view.sensor, WALLS, *compare(view, (to_view @ to_fixed).apply(walls), TOLERANCE))]

    def look(places: Places, radius: float) -> tuple[Mask, Mask]:
        """Clothes that answer the other lidar would answer the viewer from as far."""
        return compare(view, to_view.apply(places), radius, np.abs(places - to_fixed.apply(sweep.origin)))

    if walkers := other.walkers():
        numbers, (centres, velocities) = np.array(list(walkers)), np.transpose(list(walkers.values()))
        moves = velocities * (viewer.located.ego.time - other.located.ego.time)
        returns, owners = np.nonzero(result.track_ids[:, None] == numbers)
        cases += [(view.sensor, WALKERS, *look(as_complex(result.foreground)[returns] + moves[owners], TOLERANCE))]
        shared = np.isin(numbers, viewer.result.track_ids)
        speeds = [abs(velocity) for number, (_, velocity) in viewer.walkers().items() if number not in result.track_ids]
        has_twin = (np.abs(np.abs(velocities)[:, None] - speeds) < SAME_SPEED).any(axis=1) & ~shared
        if has_twin.any():
            has_twin &= np.logical_or(*look(centres + moves, 2 * TOLERANCE))  # It is in the viewer's sight.
        cases += [(name, TWINS, shared, has_twin) for name in (view.sensor, sweep.sensor)]
    return [(name, sign, float(bad[good | bad].mean())) for name, sign, good, bad in cases if (good | bad).any()]
