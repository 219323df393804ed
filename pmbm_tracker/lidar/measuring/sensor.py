"""The lidar's measurement model: p_D from the scan's shadows, and the reasoning that both outlines share.

The paper's points cover the whole object, while a lidar sees part of one side. So before a cell updates an object,
the outline completes it to the cell that the whole object would have given.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri

from pmbm_tracker.arrays import Floats, Ints
from pmbm_tracker.geometry.plane import deviations, unit
from pmbm_tracker.geometry.pose import as_complex, as_xy
from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.ggiw.matrices import IDENTITY, outer
from pmbm_tracker.ggiw.update import Cells, silence
from pmbm_tracker.lidar.measuring.segments import Segments
from pmbm_tracker.lidar.measuring.visibility import Visibility
from pmbm_tracker.pmbm.sensor import SIGHTING, Cell, Sensor, View
from pmbm_tracker.pmbm.walls import confine
from pmbm_tracker.settings import Settings

MOST_EVIDENCE = 2.0
"""The log-odds up to which a score counts in one scan."""
SURE_SHARE = 0.6
"""With this much of its width in view, an object is detected as surely as in the open."""
OVERHANG = 0.35
"""A foot or a mirror may stick out of the estimated outline by this many object widths."""
OPEN_STRETCH = 0.4
"""Each stretch of this many object lengths crossed in the open makes it e times less likely to be the same object."""
LEAST_PASSAGE = 0.02
"""Shadows move, so the light between two of them may have been dark a moment ago."""
PROBES = (np.arange(6) + 0.5) / 6
"""Where to look for free space beyond the visible end of an object, as parts of the length that is missing."""


_SAMPLES = ndtri((np.arange(9) + 0.5) / 9)
_SAMPLES /= _SAMPLES.std()
"""Equally likely points of a standard normal."""
VELOCITY_LIMIT = 0.6
"""The doubt in a hidden object's velocity, along each axis, stops growing at this share of the typical speed."""
SHARPEST = 0.9
"""A miss takes away at most this share of a variance, since each sample stands for a stretch and not a point."""


@dataclass(kw_only=True)
class LidarSensor(Sensor):
    """One sweep. A subclass for each outline sets `points` and completes the cells."""

    settings: Settings
    visibility: Visibility
    segments: Segments
    tracked: Floats
    """The centres of the confirmed tracks in view, x + iy."""
    doubted: dict[int, float]
    """For the tracks that are more likely static things, the probability that they are objects."""
    rate: float
    """Updates a second, by all the lidars."""
    points: Cells = field(init=False)
    """The segments, as the filter takes them."""

    @staticmethod
    def cut(segments: Segments, settings: Settings) -> Segments:
        """The foreground, cut into the segments that this model takes."""
        raise NotImplementedError

    def evidence(self, members: Ints, starts: Ints) -> Floats:
        """The mean score of each cell's returns. A score may be confidently wrong, so one scan's is bounded."""
        segments = self.segments
        total, count = (
            np.add.reduceat(each[members], starts) for each in (segments.total(segments.scores), segments.sizes)
        )
        return np.minimum(total / count, MOST_EVIDENCE)

    def affinity(self, tracks: Ints, evidence: Floats) -> Floats | float:
        """Evidence of an object speaks for a track only if that is one. A track on a post takes no passer's leg."""
        if not self.doubted:
            return 0.0
        chance = np.array([self.doubted.get(track, 1.0) for track in tracks.tolist()])
        return np.log(chance + (1 - chance) * np.exp(-np.maximum(evidence, 0)))

    def silhouette(self, density: GGIW, visibility: Visibility, width: Floats | float) -> tuple[Floats, ...]:
        """Each object's centre, direction from the sensor, half-width, and how far in front its own returns reach."""
        centre, X = as_complex(density.position), density.extent
        direction = unit(centre - visibility.origin)
        half_depth, half_width = 2 * deviations(X, direction)
        return centre, direction, half_width, half_depth + OVERHANG * width

    def exposure(self, half_width: Floats) -> Floats | float:
        """The factor on the point count of a fully visible object that looks this wide."""
        return 1.0

    def view(self, density: GGIW) -> View:
        """p_D, averaged over each object's width and the uncertainty of its position."""
        centre, direction, half_width, allowance = self.silhouette(density, self.visibility, self.settings.object_width)
        # Shadows run along the line of sight, so only the uncertainty across it matters.
        slide = density.P[:, :, 1] * direction.real[:, None] - density.P[:, :, 0] * direction.imag[:, None]
        slide /= np.sqrt(slide[:, 1] * direction.real - slide[:, 0] * direction.imag)[:, None]
        positions = centre[:, None] + as_complex(slide[:, :2])[:, None] * _SAMPLES
        share = self.visibility.share(positions, half_width[:, None], allowance[:, None])
        # Far away, an object can fall between two beams.
        resolved = np.minimum(half_width / (np.abs(centre - self.visibility.origin) * self.visibility.step + 1e-9), 1)
        p_d = np.minimum(share / SURE_SHARE, 1.0) * (self.p_d * resolved)[:, None]
        total = p_d.sum(axis=1)
        exposure = (p_d * share).sum(axis=1) / (total + 1e-12) * self.exposure(half_width)
        silent = silence(density, exposure)

        def unseen(rows: Ints) -> GGIW:
            before = density[rows]
            after = _given_miss(before, slide[rows], (1 + 1e-12) - p_d[rows] * (1 - silent[rows, None]))
            _limit_velocity(after.P, VELOCITY_LIMIT * self.settings.object_speed)
            if not self.grid:
                return after
            # A miss moves an object towards the hidden side, but not through a wall.
            moved = np.abs(after.m[:, :2] - before.m[:, :2]).sum(axis=1) > self.grid.resolution / 20
            return confine(self.grid, before, after, moved, self.settings.object_width / 2)

        return View(total / len(_SAMPLES), exposure, silent, unseen)

    def p_d_of(self, density: GGIW, visibility: Visibility, widths: Floats) -> Floats:
        """p_D of objects at their means, in any sensor's sweep. `widths` are those of their classes."""
        centre, _, half_width, allowance = self.silhouette(density, visibility, widths)
        share = visibility.share(centre, half_width, allowance)
        return self.settings.detection_probability * np.minimum(share / SURE_SHARE, 1.0)

    def at_stamp(self, density: GGIW, centre: Floats) -> Floats:
        """Where objects seen at `centre` were at the scan's stamp, (n, 2). A runner covers 0.3 m in one sweep."""
        return as_xy(centre) - density.m[:, 2:4] * self.visibility.delay(centre)[:, None]

    def sighting(self, centres: Floats, members: list[Cell], error: Floats, bias: Floats | float) -> Floats:
        """Add the lidar's noise and the gaps between its beams to the outline's `error`. `bias` is in metres."""
        segments = self.segments
        gaps, sizes = (np.abs(segments.returns[segments.starts]) * segments.step).tolist(), segments.sizes.tolist()
        # An end is anywhere within a gap, which is gap² / 12. The middle of two has half that, along one of two axes.
        variances = [self.noise**2 / sum([sizes[i] for i in cell]) + gaps[cell[0]] ** 2 / 48 for cell in members]
        found = np.empty(len(members), SIGHTING)
        found["centre"], found["bias"] = centres, bias**2
        found["error"] = error + np.multiply.outer(variances, IDENTITY)
        return found

    def unseen_passage(self, density: GGIW, found: Floats) -> Floats | float:
        """How plausibly objects got from their predicted places to `found` unseen.

        A Gaussian that has spread in one shadow also covers the next, but the object cannot cross the light between.
        """
        way, size = as_complex(density.position) - found, self.settings.object_length
        length = np.maximum(np.abs(way) - 2 * size, 0.0)  # Near either end, the object's own bulk blurs the matter.
        if not length.any():
            return 1.0
        probes = found[:, None] + unit(way)[:, None] * (size + length[:, None] * PROBES)
        in_the_open = length * (~self.visibility.hides(probes)).mean(axis=1)
        return np.maximum(np.exp(-in_the_open / (OPEN_STRETCH * size)), LEAST_PASSAGE)

    def hidden_length(self, ends: Floats, outward: Floats, missing: Floats) -> tuple[Floats, Floats, Floats]:
        """How much of the length `missing` (n,) can hide beyond the two `ends` (2, n) of what is visible.

        The ends lie in the directions -outward and +outward. Returns the length that fits, how far outward that
        moves the centre, and the variance of that move.
        """
        reach = np.array([-outward, outward]) * missing
        hidden = self.visibility.hides(ends[..., None] + reach[..., None] * PROBES)
        before, beyond = np.logical_and.accumulate(hidden, axis=2).sum(axis=2) * (missing / len(PROBES))
        length = np.minimum(before + beyond, missing)
        freedom = before + beyond - length  # With room on both sides, the object can slide this far.
        return length, (beyond - before) / 2, freedom**2 / 12 + (length / 6) ** 2


def _given_miss(density: GGIW, slide: Floats, q: Floats) -> GGIW:
    """A miss on a half-hidden object says that it is in the hidden half: match the moments of q_D(x) f(x).

    `q` (n, samples) is q_D at the states m + sample × `slide`.
    """
    total = q.sum(axis=1)
    mean = q @ _SAMPLES / total
    change = SHARPEST * (q @ _SAMPLES**2 / total - mean**2 - 1)
    m, P = density.m + mean[:, None] * slide, density.P + change[:, None, None] * outer(slide)
    return GGIW(density.alpha, density.beta, m, P, density.v, density.V)


def _limit_velocity(P: Floats, most: float) -> None:
    """Shrink the velocities' standard deviation towards `most`, in place. A random walk has no top speed, and legs do.

    It goes gently, so that a new track is not robbed of its doubt by one miss.
    """
    factor = np.sqrt(np.minimum(np.maximum(2 * most**2 / (P[:, 2, 2] + P[:, 3, 3]), 0.75), 1.0))[:, None, None]
    P[:, 2:4] *= factor
    P[:, :, 2:4] *= factor
