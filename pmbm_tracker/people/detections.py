"""What another detector says of people who keep still. Positions are complex numbers, x + iy, in the tracking frame.

A detection is too rough and too late to measure a track with. So detections are gathered by place. Where they keep
coming, the body that the scan shows there goes to the filter, and its track is believed as much as they are.
"""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from pmbm_tracker.arrays import Floats, Places
from pmbm_tracker.geometry.pose import as_complex
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.lidar.sweep import Located
from pmbm_tracker.people.belief import HYSTERESIS
from pmbm_tracker.people.pieces import Pieces
from pmbm_tracker.people.scorer import STATIC
from pmbm_tracker.people.shape import STANCE
from pmbm_tracker.people.stills import SAME_PLACE, THINNEST, TORSO, WIDEST
from pmbm_tracker.scan import MOST_DETECTION_LAG
from pmbm_tracker.settings import Settings
from pmbm_tracker.settings.models import UNDER_WAY

ERROR = 0.2
"""Metres: the standard deviation of a detection, as of a camera's depth at a few metres."""
GATE = 3 * ERROR
"""Metres from someone within which their detections fall."""
STAY_TIME, FEWEST = 0.9, 3
"""A place counts once it has had so many detections, over so many seconds. A walker crosses the gate in less."""
LEAST_SHARE = 0.3
"""A new place must also be in this share of the detector's reports. A fast detector's stray ones meet by chance."""
HOLD = (1.6, 4.0)
"""Seconds for which a place outlasts its latest detection: at first, which is two misses at 2 Hz, and once it has had
`MEMORY` of them."""
MEMORY = 10
"""Detections that are averaged. More would not help, since a detector's error is partly the same each time."""
MOST_PLACES = 1000
SUREST = 0.95
"""The most that a probability counts for. Every detector has a coat or a poster that it is sure of."""
DEPTH = math.pi / 8
"""The returns from a round thing lie, on average, this share of its width in front of its centre."""
SCORE_SHARE = 0.25
"""The share of a surface's score that counts in the choice between neighbours. The lidar has failed on this person."""


@dataclass(eq=False)
class Place:
    """Where detections have come, with their mean position and their mean probability."""

    position: complex
    probability: float
    began: float
    detected_at: float
    count: int = 1
    reports: int = 1
    """Its detections, and the steps since it began that had any."""
    bodies: dict[str, Places] = field(default_factory=dict)
    """For each lidar, the centres of the surfaces that are taken for this person: a torso, or one or two legs."""
    centre: complex | None = None
    """Of that body when a lidar last saw it. A passer-by may hide it for a moment."""

    def add(self, position: complex, probability: float, time: float) -> None:
        self.count, self.detected_at = self.count + 1, time
        self.position += (position - self.position) / min(self.count, MEMORY)
        self.probability += (probability - self.probability) / min(self.count, MEMORY)

    @property
    def is_confirmed(self) -> bool:
        enough = min(max(LEAST_SHARE * self.reports, FEWEST), MEMORY)
        return self.count >= enough and self.detected_at - self.began >= STAY_TIME

    def has_lapsed(self, time: float) -> bool:
        return time - self.detected_at > HOLD[self.count >= MEMORY]

    @property
    def log_odds(self) -> float:
        probability = min(self.probability, SUREST)
        return math.log(probability / (1 - probability))


class Detections:
    """For each sweep: `add`, and then `find_bodies`."""

    def __init__(self) -> None:
        self._places: list[Place] = []
        self._trails: deque[tuple[float, list[complex]]] = deque()
        self._walked: Places = np.zeros(0, complex)
        """Where the tracked walkers have lately been. A late detection of one falls there, maybe beside a chair."""

    def add(self, rows: Floats | None, located: Located, tracks: Objects, settings: Settings) -> None:
        """`rows` are x, y and probability in the fixed frame, and `tracks` the confirmed ones."""
        time, walking = located.ego.time, UNDER_WAY * settings.object_speed
        self._trails.append((time, [each.centre for each in tracks.all if abs(each.velocity) > walking]))
        while time - self._trails[0][0] > MOST_DETECTION_LAG:
            self._trails.popleft()
        self._walked = np.array([centre for _, centres in self._trails for centre in centres], complex)
        self._places = [each for each in self._places if not each.has_lapsed(time)]
        if rows is not None:
            self._assign(located.to_fixed.inverse().apply(as_complex(rows[:, :2])), rows[:, 2].tolist(), time)

    def _assign(self, positions: Places, probabilities: list[float], time: float) -> None:
        """Each place takes one detection, confirmed places first. The rest are of walkers, or start new places."""
        places, from_walker = self._places, _distances(positions, self._walked)
        gaps = np.abs(positions[:, None] - np.array([each.position for each in places], complex))
        pairs = np.argwhere(gaps < np.minimum(from_walker, GATE)[:, None]).tolist()
        left, served = set(range(len(positions))), set()
        for row, column in sorted(pairs, key=lambda pair: (not places[pair[1]].is_confirmed, gaps[pair[0], pair[1]])):
            if row in left and column not in served:
                places[column].add(complex(positions[row]), probabilities[row], time)
                left.remove(row)
                served.add(column)
        for place in places:
            place.reports += 1
        # Two cameras may report one person, and no two people stand within the error of a detection.
        is_new = (from_walker > GATE) & (gaps.min(axis=1, initial=np.inf) > ERROR)
        places += [Place(complex(positions[row]), probabilities[row], time, time) for row in left if is_new[row]]
        del places[MOST_PLACES:]

    def find_bodies(
        self, located: Located, pieces: Pieces, scores: Floats, width: float
    ) -> tuple[Floats, list[tuple[complex, float]]]:
        """For each beam, the detector's log-odds, or -inf; and the centre and log-odds of each body.

        Only places that are likelier a person than not count. `scores` are the lidar's own, and `width` is an object's.
        """
        by_beam, sensor = np.full(len(scores), -np.inf), located.sweep.sensor
        if not (confirmed := [each for each in self._places if each.is_confirmed and each.probability > 0.5]):
            return by_beam, []
        surfaces = _Surfaces(pieces, located, scores, width)
        is_passed = _distances(np.array([each.position for each in confirmed]), self._walked) < GATE
        for place, passed in zip(confirmed, is_passed, strict=True):
            # Whoever walks off must not leave their detections to the chair that they stood beside.
            is_fresh = located.ego.time - place.detected_at < STAY_TIME and not passed
            parts = surfaces.same_as(place.bodies.get(sensor, np.zeros(0, complex)))
            if is_fresh and (parts or sensor not in place.bodies or place.detected_at == located.ego.time):
                parts = surfaces.body_near(place.position, parts)
            if parts:
                place.bodies[sensor] = surfaces.centres[parts]
                place.centre = complex(surfaces.centres[parts].mean())
            for part in parts:
                beams = surfaces.beams[part]
                by_beam[beams] = np.maximum(by_beam[beams], place.log_odds)
        return by_beam, [(each.centre, each.log_odds) for each in confirmed if each.centre is not None]


class _Surfaces:
    """The patches of a sweep that are of the size of a leg or a body."""

    def __init__(self, pieces: Pieces, located: Located, scores: Floats, width: float) -> None:
        points, beams, self._width = np.asarray(pieces.points), np.asarray(pieces.beams), width
        table = np.reshape([(each.start, each.count, each.width) for each in pieces.patches], (-1, 3))
        starts, counts, across = table[:, 0].astype(int), table[:, 1].astype(int), table[:, 2]
        chords = np.abs(points[starts + counts - 1] - points[starts])
        kept = (across > THINNEST * width) & (np.maximum(across, chords) < WIDEST * width)
        self.beams = [beams[start : start + count] for start, count in zip(starts[kept], counts[kept], strict=True)]
        fronts = (np.add.reduceat(points, starts) / counts)[kept]
        self.centres = fronts + np.exp(1j * np.angle(fronts - located.sweep.origin)) * DEPTH * across[kept]
        self._is_leg = across[kept] < TORSO * width
        self._scores = np.maximum.reduceat(scores[beams], starts)[kept].clip(STATIC, -STATIC)

    def same_as(self, centres: Places) -> list[int]:
        return np.flatnonzero(_distances(self.centres, centres) < SAME_PLACE * self._width / 2).tolist()

    def body_near(self, position: complex, before: list[int]) -> list[int]:
        """The likeliest surface within the gate, with the other leg if it is a leg."""
        gaps = np.abs(self.centres - position)
        costs = np.where(gaps < GATE, (gaps / ERROR) ** 2 / 2 - SCORE_SHARE * self._scores, np.inf)
        costs[before] -= HYSTERESIS
        if not np.isfinite(costs).any():
            return []
        first = int(costs.argmin())
        beside = (
            self._is_leg & self._is_leg[first] & (np.abs(self.centres - self.centres[first]) < STANCE * self._width)
        )
        costs[~beside] = costs[first] = np.inf
        return [first, int(costs.argmin())] if np.isfinite(costs).any() else [first]


def _distances(places: Places, others: Places) -> Floats:
    """From each of the `places` to the nearest of the `others`."""
    return np.abs(places[:, None] - others).min(axis=1, initial=np.inf)
