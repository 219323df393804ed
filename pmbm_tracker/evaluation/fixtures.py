"""What stands in a simulated room and should not be tracked: furniture, glass, doors and glare."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.evaluation.bodies import Segment
from pmbm_tracker.evaluation.raycast import cast_posts, cast_walls

Post = tuple[float, float, float]
"""x, y and radius."""


class Rays(NamedTuple):
    """The beams of one scan."""

    origins: Floats
    directions: Floats
    """Both (n, 2)."""
    height: float
    slopes: Floats
    time: float


@dataclass(frozen=True)
class Furniture:
    """Flat sides and round legs of one material."""

    walls: Sequence[Segment] = ()
    posts: Sequence[Post] = ()
    reflectance: float = 1.0
    """1 for white. It matters to a lidar whose returns fade."""
    flicker: float = 0.0
    """Chance that a beam brings nothing back from it."""
    porous: float = 0.0
    """Chance that a beam goes through, as through a mesh or a plant."""
    heights: tuple[float, float] = (-math.inf, math.inf)
    """Its bottom and top above the floor."""

    def cast(self, rays: Rays, random: np.random.Generator) -> tuple[Floats, Floats]:
        """The range of each beam to it, or inf, and the reflectance that each meets."""
        beams, count = (rays.origins, rays.directions), len(rays.origins)
        ranges = np.minimum(cast_walls(*beams, np.reshape(self.walls, (-1, 4))), cast_posts(*beams, self.posts))
        z = rays.height + rays.slopes * np.minimum(ranges, 1e9)
        ranges[(z < self.heights[0]) | (z > self.heights[1]) | (random.random(count) < self.porous)] = np.inf
        return ranges, self.reflectance * (random.random(count) >= self.flicker)


@dataclass(frozen=True)
class Glass:
    """A pane, which answers only the beams that meet it nearly square on."""

    pane: Segment
    lobe: float = 0.07
    """Radians to either side of square on."""

    def cast(self, rays: Rays, random: np.random.Generator) -> tuple[Floats, Floats]:
        along = np.subtract(self.pane[2:], self.pane[:2]) / math.dist(self.pane[2:], self.pane[:2])
        square_on = np.abs(rays.directions @ along) < self.lobe * random.uniform(0.8, 1.2, len(rays.origins))
        ranges = cast_walls(rays.origins, rays.directions, np.array([self.pane]))
        return np.where(square_on, ranges, np.inf), np.ones(len(ranges))


@dataclass(frozen=True)
class Door:
    """A leaf that swings about its hinge."""

    hinge: tuple[float, float]
    swing: Sequence[tuple[float, float]]
    """Times, each with the direction of the leaf then, in radians."""
    width: float = 0.9

    def cast(self, rays: Rays, random: np.random.Generator) -> tuple[Floats, Floats]:
        (x, y), angle = self.hinge, np.interp(rays.time, *np.transpose(self.swing))
        leaf = np.array([[x, y, x + self.width * math.cos(angle), y + self.width * math.sin(angle)]])
        return cast_walls(rays.origins, rays.directions, leaf), np.ones(len(rays.origins))


@dataclass(frozen=True)
class Glare:
    """The sun in a lidar's eye: while it shines, the beams that face it report short ranges at random."""

    bearing: float
    width: float
    """Both in radians, in the world."""
    distance: float = 0.3
    spread: float = 0.04
    """The mean of those ranges, and their standard deviation."""
    share: float = 1.0
    """Of the beams that face it."""
    spells: Sequence[tuple[float, float]] = ((-math.inf, math.inf),)
    """Times, from and to, in which it shines."""

    def cast(self, rays: Rays, random: np.random.Generator) -> tuple[Floats, Floats]:
        count, shines = len(rays.origins), any(start <= rays.time < end for start, end in self.spells)
        facing = rays.directions @ (math.cos(self.bearing), math.sin(self.bearing)) > math.cos(self.width / 2)
        dazzled = facing & (random.random(count) < self.share * shines)
        return np.where(dazzled, np.abs(random.normal(self.distance, self.spread, count)), np.inf), np.ones(count)


Fixture = Furniture | Glass | Door | Glare
