"""Random furniture for a room, as a lidar near the floor sees it."""

import cmath
import math
from collections.abc import Callable, Sequence

import numpy as np

from pmbm_tracker.arrays import Places
from pmbm_tracker.evaluation.bodies import Segment, wall
from pmbm_tracker.evaluation.fixtures import Furniture, Post

Outline = tuple[list[list[complex]], list[tuple[complex, float]]]
"""Lines through corners, and the centres and radii of posts, about the middle of a piece of furniture."""

CORNERS = (1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j)


def _corners(length: float, width: float) -> list[complex]:
    return [complex(corner.real * length, corner.imag * width) / 2 for corner in CORNERS]


def _table(random: np.random.Generator) -> Outline:
    radius = random.uniform(0.012, 0.04)
    return [], [(corner, radius) for corner in _corners(random.uniform(0.6, 1.8), random.uniform(0.5, 0.9))]


def _chair(random: np.random.Generator) -> Outline:
    radius = random.uniform(0.008, 0.022)
    return [], [(corner, radius) for corner in _corners(*random.uniform(0.33, 0.5, 2))]


def _swivel_chair(random: np.random.Generator) -> Outline:
    castors = [(cmath.rect(0.3, math.tau * spoke / 5), 0.025) for spoke in range(5) if random.random() < 0.7]
    return [], [(0j, random.uniform(0.025, 0.045)), *castors]


def _cabinet(random: np.random.Generator) -> Outline:
    corners = _corners(random.uniform(0.3, 2.0), random.uniform(0.3, 0.8))
    return [corners + corners[:1]], []


def _box(random: np.random.Generator) -> Outline:
    corners = _corners(*random.uniform(0.06, 0.45, 2))
    return [corners + corners[:1]], []


def _bin(random: np.random.Generator) -> Outline:
    return [], [(0j, math.exp(random.uniform(math.log(0.02), math.log(0.4))))]


def _panels(random: np.random.Generator) -> Outline:
    depth, apart = random.uniform(0.05, 0.35), random.uniform(0.25, 0.8)
    return [[complex(x, -depth), complex(x, depth)] for x in (-apart, apart)], []


def _heap(random: np.random.Generator) -> Outline:
    """A bag, a coat or a plant."""
    return [], [(complex(*random.normal(0, 0.1, 2)), random.uniform(0.02, 0.12)) for _ in range(random.integers(3, 8))]


def _railing(random: np.random.Generator) -> Outline:
    count, gap, radius = random.integers(3, 10), random.uniform(0.12, 0.6), random.uniform(0.008, 0.04)
    return [], [(complex(gap * (index - count / 2)), radius) for index in range(count)]


KINDS: Sequence[Callable[[np.random.Generator], Outline]] = (
    *(_table, _table, _chair, _chair, _chair, _swivel_chair, _swivel_chair),
    *(_cabinet, _cabinet, _box, _box, _bin, _bin, _panels, _heap, _railing),
)


def furnish(
    random: np.random.Generator, count: int, half_size: Sequence[float], keep_clear: Places, scale: float = 1.0
) -> list[Furniture]:
    """Up to `count` pieces in a room about the origin, away from the complex points `keep_clear`.

    They come in a few materials: plain, dark, flickering, porous, and too low or too high for a level beam at 0.2 m.
    """
    materials: list[dict] = [
        *({}, {"reflectance": random.uniform(0.3, 0.8)}, {"reflectance": random.uniform(0.05, 0.3)}),
        *({"flicker": random.uniform(0.2, 0.97)}, {"porous": random.uniform(0.2, 0.8)}),
        *({"heights": (0.0, random.uniform(0.16, 0.2) * scale)}, {"heights": (random.uniform(0.2, 0.25) * scale, 9.0)}),
    ]
    walls: list[list[Segment]] = [[] for _ in materials]
    posts: list[list[Post]] = [[] for _ in materials]
    for material in random.choice(len(materials), count, p=[0.4, 0.2, 0.15, 0.1, 0.05, 0.05, 0.05]):
        lines, circles = KINDS[int(random.integers(len(KINDS)))](random)
        centre, turn = complex(*random.uniform(-1, 1, 2) * half_size), cmath.rect(scale, random.uniform(0, math.tau))
        radius = max([abs(z) for line in lines for z in line] + [abs(z) + r for z, r in circles])
        if np.abs(keep_clear - centre).min(initial=np.inf) > scale * (radius + 0.3):
            for line in lines:
                walls[material] += wall(*[((centre + turn * z).real, (centre + turn * z).imag) for z in line])
            posts[material] += [((centre + turn * z).real, (centre + turn * z).imag, scale * r) for z, r in circles]
    kinds = zip(walls, posts, materials, strict=True)
    return [Furniture(sides, legs, **material) for sides, legs, material in kinds if sides or legs]


def outline_points(walls: Sequence[Segment], posts: Sequence[Post], spacing: float) -> Places:
    """Complex points all along the walls and round the posts."""
    lines = [(complex(*each[:2]), complex(*each[2:])) for each in walls]
    along = [np.linspace(a, b, 2 + int(abs(b - a) / spacing)) for a, b in lines]
    around = [complex(x, y) + r * np.exp(1j * np.arange(0, math.tau, spacing / r)) for x, y, r in posts]
    return np.concatenate([np.zeros(0, complex), *along, *around])
