"""Cuts real people and real furniture out of recordings, to be pasted into other rooms and seen by other lidars.

Real legs are trousers, shoes and one merged blob, which no simulator draws. Furniture is cut in the same way, so that
the traces of the cutting tell nothing.
"""

import cmath
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pmbm_tracker.arrays import Floats, Ints, Mask
from pmbm_tracker.evaluation.bodies import Body, Person, Shape, swayed
from pmbm_tracker.evaluation.routes import Route
from pmbm_tracker.geometry.pose import as_complex
from pmbm_tracker.learning.episodes import STATIC
from pmbm_tracker.learning.labelled_bags import Run
from pmbm_tracker.learning.random_objects import ObjectSampler
from pmbm_tracker.learning.random_routes import STEP, log_uniform
from pmbm_tracker.lidar.sweep import Egomotion, Sweep

RADIUS = 0.36  # m round its middle that are cut out.
CLEARANCE = 0.48  # m round its middle within which there must be little else:
ALONE = 0.85  # so large a share of the returns there must be its own.
COARSEST = 0.05  # m between beams. A coarser outline shows too little.
NARROWEST = 0.15  # m of surface. A person who shows less has one leg hidden.
THICKEST = 0.055  # m; the largest of the discs that fill it.
DISC_SPACING = 0.015  # m
STILL = 0.1  # m that the lidar may go in one film, and half of what its subject may.
LONGEST = 40  # Frames.
TRIES = 120  # Scans tried in one recording. Most furniture does not stand alone, and gets four times as many.
REAL_STANDERS = 0.6
"""The share of those who stand that are cut out of recordings, if there are any."""


@dataclass(frozen=True)
class Film:
    """The arguments of a `Cutout`."""

    frames: list[Floats]
    period: float


@dataclass(frozen=True)
class Films:
    """Those of one recording."""

    people: list[Film]
    furniture: list[Film]


@dataclass(frozen=True)
class Cutout(Person):
    """A real person or thing that stays in one place, as a film that is played forwards and backwards.

    Among the objects of a scene it is labelled as a pair of legs is, and among the distractors as static.
    """

    frames: Sequence[Floats] = ()
    """Each is (n, 3): the x, y and radius of the discs that fill it, about its middle. The lidar looked along +x."""
    period: float = 0.1
    """Seconds between the frames."""

    def shapes(self, state: Floats, time: float = 0.0) -> list[Shape]:
        last = max(len(self.frames) - 1, 1)
        discs = self.frames[abs((round(time / self.period) + last) % (2 * last) - last) % len(self.frames)]
        middle, turn = swayed(complex(*state[:2]), self.sway, time + 10 * state[0]), cmath.rect(1.0, state[2])
        places = [(middle + turn * complex(x, y), radius) for x, y, radius in discs.tolist()]
        return [(z.real, z.imag, 0.0, radius, radius, False) for z, radius in places]

    def spread(self) -> tuple[float, float]:
        return 0.01, 0.01


@dataclass(frozen=True)
class PastingSampler(ObjectSampler):
    """Draws some of those who stand, and half of the furniture, from the `films`."""

    films: Sequence[Films]

    def _party(self, role: str, route: Route, looks: dict, count: int) -> list[Body]:
        films = [each.people for each in self.films if each.people]
        if role == "stander" and films and self.random.random() < REAL_STANDERS:
            return [self._pasted(films, route, True, looks)]
        return super()._party(role, route, looks, count)

    def _furniture(self, route: Route, looks: dict) -> Body:
        films = [each.furniture for each in self.films if each.furniture and self.routes.scale == 1]
        if films and self.random.random() < 0.5:
            return self._pasted(films, route, False, looks)
        return super()._furniture(route, looks)

    def _pasted(self, films: list[list[Film]], route: Route, alive: bool, looks: dict) -> Cutout:
        """A real body, a little larger or smaller and perhaps mirrored, with the side that was seen to the lidar."""
        random, of_one = self.random, films[self.random.integers(len(films))]
        stays = [film for film in of_one if len(film.frames) > 1]
        choices = stays if stays and random.random() < 0.5 else of_one
        film = choices[random.integers(len(choices))]
        stretch = log_uniform(random, 0.85, 1.18) * np.array([1, random.choice([-1, 1]), 1])
        frames = [frame * stretch for frame in film.frames[:: 1 if random.random() < 0.75 else len(film.frames)]]
        places = route.poses(STEP * np.arange(len(self.routes.robot)))[:, :2]
        sights = as_complex(places) - self.routes.robot
        facing = cmath.phase(sights[np.abs(sights).argmin()]) + random.normal(0, 0.25)
        sway = log_uniform(random, 0.001, 0.012) * (alive and len(frames) == 1)
        return Cutout(Route(places, STEP, yaw=facing), frames=frames, period=film.period, sway=sway, **looks)


def of_people(run: Run, stops: list[int]) -> list[Film]:
    """`stops` are the sweeps in which someone stands."""
    masks = [sweep.hit & (each > STATIC) for sweep, each in zip(run.sweeps, run.labels, strict=True)]
    shown = [index for index, mask in enumerate(masks) if mask.any()]
    return [film for starts in (shown, stops) for film in _cut(run.sweeps, run.egos, masks, starts, NARROWEST)]


def of_furniture(run: Run) -> list[Film]:
    masks = [sweep.hit & (each <= STATIC) for sweep, each in zip(run.sweeps, run.labels, strict=True)]
    return _cut(run.sweeps, run.egos, masks, [index for index, mask in enumerate(masks) if mask.any()] * 6, 0.0)


def _cut(sweeps: list[Sweep], egos: list[Egomotion], masks: list[Mask], starts: list[int], least: float) -> list[Film]:
    """Films of what is in the `masks` and stands alone, with at least so many metres of surface."""
    random, films = np.random.default_rng(0), []
    for first in random.permutation(starts)[: TRIES * (1 if least else 4)].tolist():
        points = sweeps[first].points[masks[first]]
        middle = random.choice(points)
        for _ in range(3):
            middle = points[np.abs(points - middle) <= max(CLEARANCE, np.abs(points - middle).min())].mean()
        part = slice(first, first + LONGEST)
        if frames := _frames(sweeps[part], egos[part], masks[part], middle, least):
            period = (egos[first + len(frames) - 1].time - egos[first].time) / max(len(frames) - 1, 1)
            films.append(Film(frames, period or 1.0))
    return films


def _frames(
    sweeps: list[Sweep], egos: list[Egomotion], masks: list[Mask], middle: complex, least: float
) -> list[Floats]:
    """For as long as both it and the lidar keep still. One that soon moves off gives its first frame alone."""
    frames, turn = [], np.exp(-1j * np.angle(middle - sweeps[0].origin))
    for sweep, ego, mask in zip(sweeps, egos, masks, strict=True):
        away, spacing = np.abs(sweep.points - middle), abs(middle - sweep.origin) * sweep.step
        (beams,) = (mask & (away < RADIUS)).nonzero()
        alone = len(beams) >= ALONE * np.count_nonzero(sweep.hit & (away < CLEARANCE))
        if not alone or len(beams) < 3 or len(beams) * spacing < least or spacing > COARSEST:
            break
        if ego.path - egos[0].path > STILL or abs(sweep.points[beams].mean() - middle) > STILL:
            break
        centres, radii = _discs(sweep, beams, spacing)
        centres = (centres - middle) * turn
        frames.append(np.column_stack([centres.real, centres.imag, radii]))
    return frames if frames and egos[len(frames) - 1].time - egos[0].time > 1.2 else frames[:1]


def _discs(sweep: Sweep, beams: Ints, spacing: float) -> tuple[Floats, Floats]:
    """The centres and the radii of discs that lie just behind the returns, and are no wider than their patch."""
    offsets, centres, radii = sweep.points[beams] - sweep.origin, [], []
    for patch in np.split(offsets, np.flatnonzero(np.abs(np.diff(offsets)) > 0.05 + 2 * spacing) + 1):
        if len(patch) > 4:  # The lidar's noise is no part of the shape.
            patch = np.r_[patch[0], (patch[:-2] + 2 * patch[1:-1] + patch[2:]) / 4, patch[-1]]
        count = 1 + int((len(patch) - 1) * spacing / DISC_SPACING + 0.5)
        along = np.linspace(0, len(patch) - 1, count)
        front = np.interp(along, np.arange(len(patch)), patch)
        radius = np.minimum((np.minimum(along, along[::-1]) + 0.5) * spacing, THICKEST)
        centres.append(sweep.origin + front * (1 + radius / np.abs(front)))
        radii.append(radius)
    return np.concatenate(centres), np.concatenate(radii)
