# Compiled
"""Several classes in one scan. They share its segments, and each explains them by its own outline and size.

A class counts a segment as points by its own width, so its likelihood is a density over another number of points than
its rivals'. Each is therefore taken relative to that of a typical object of its class, and brought to the scan's count.
"""

from math import inf, log, sqrt, tau
from typing import Any

from pmbm_tracker.geometry.plane import clamp, direction
from pmbm_tracker.ggiw.density import GGIW, Cell
from pmbm_tracker.ggiw.matrices import principal_axes
from pmbm_tracker.lidar.measuring.box import BoxSensor, Side
from pmbm_tracker.lidar.measuring.faces import daylight, flatness, gap, inner_share, off_line, overlength
from pmbm_tracker.lidar.measuring.lidar_sensor import LidarSensor
from pmbm_tracker.lidar.measuring.round import RoundSensor
from pmbm_tracker.lidar.measuring.segments import Segment
from pmbm_tracker.lidar.objects import Object
from pmbm_tracker.pmbm.sensor import Observation
from pmbm_tracker.settings import Settings

DENT_NOISE = 3.0
"""Standard deviations of the noise that a dent must pass, or a long face would be cut at random."""
SIZE_SPREAD = 0.25
"""Of the logarithm of a box's length and width, within its class."""
LEAST_FACE = 0.45
"""A box shows a face of this share of its width, or as much in `LEAST_PARTS` parts or more, such as wheels and feet."""
LEAST_PARTS = 5
UNROUND = 0.5
"""Nats by which a segment must fail to be round to count as a face."""
MISFIT = 0.5
"""The share of a rectangle's misfit that counts. Neighbouring returns do not err independently."""
HOLLOW = 0.6
"""Metres of surface that a box may show behind its near faces, as of a far wheel."""
DAYLIGHT = 0.3
"""Metres of its width through which the lidar may see. A gap that it must stretch across is excess twice over."""
HOLLOW_SPREAD = 0.07
"""Metres beyond either that cost a nat. So a box does not take in someone who stands beside it."""
IN_LINE = 0.25
"""Object widths by which returns of one face may lie off its line."""
ELBOW_ROOM, OVERLAP = 0.4, 4.0
"""A round object's centre within so many of its widths of a box costs these nats: it is a foot or a wheel of that."""
MOST_PENALTY = 30.0
"""Nats. What suits no class is still an object."""


class MixedSensor(RoundSensor):
    """The scan as the filter takes it: segments at the scale of `object_width`, and a model for each class."""

    _box_widths: list[float]

    def add_classes(self, classes: tuple[tuple[Settings, GGIW], ...], objects: list[Object], rate: float) -> None:
        model: LidarSensor
        self._box_widths = [settings.object_width for settings, _ in classes if settings.outline == "box"]
        visible = [each for each in objects if not each.hidden]
        boxes = [(each.centre, *principal_axes(each.shape)) for each in visible if each.scale in self._box_widths]
        flat = [flatness(segment, self.noise) for segment in self.segments]
        for (settings, typical), share in zip(classes, self.settings.class_shares, strict=True):
            scan = self, settings, self.visibility, self.segments
            if settings.outline == "box":
                unround = _unround(self.segments, flat, self.length)
                model = BoxClass(unround, len(self._box_widths) == len(classes), *scan)
            else:
                unround = _unround(self.segments, flat, settings.object_length)
                model = RoundClass(unround, boxes, *scan, [each.centre for each in visible], rate)
            model.typical, model.share = typical, share
            self.classes.append(model)

    def bonds(self) -> list[list[tuple[int, int]]]:
        """A face with what touches it or lies in line, as where the beams graze; and with all within a box's width."""
        face: Segment
        other: Segment
        least: float = LEAST_FACE * min(self._box_widths, default=inf)
        widest: float = max(self._box_widths, default=0.0)
        close, near = [], []
        for i in range(len(self.segments)):
            face = self.segments[i]
            for j in range(len(self.segments) if face.chord >= least else 0):
                other = self.segments[j]
                distance = gap(face, other)
                if distance < self.width / 2 or (distance < widest and off_line(face, other) < IN_LINE * self.width):
                    close.append((i, j))
                elif distance < widest:
                    near.append((i, j))
        return [close, close + near] if close else []


class _Exchange:
    """Gives a class its cells in points of its own, and brings its likelihood back to the scan's."""

    ratio: float
    theirs: float
    ours: float

    def __init__(self, scan: Settings, own: Settings) -> None:
        self.ratio, self.theirs, self.ours = scan.object_width / own.object_width, _per_point(scan), _per_point(own)

    def cell(self, cell: Cell) -> Cell:
        return Cell(cell.count * self.ratio, cell.mean, cell.scatter * self.ratio, cell.members)

    def log_factor(self, cell: Cell) -> float:
        return (cell.count - 1) * self.theirs - (cell.count * self.ratio - 1) * self.ours


class RoundClass(RoundSensor):
    _exchange: _Exchange
    _unround: list[float]
    _boxes: list[tuple[complex, float, float, float]]
    """The centre and the principal axes of each box that is tracked and in view."""

    def __init__(self, unround: list[float], boxes: list[Any], scan: MixedSensor, *model: Any) -> None:
        RoundSensor.__init__(self, scan, *model)
        self._exchange, self._unround, self._boxes = _Exchange(scan.settings, self.settings), unround, boxes

    def observe(self, density: GGIW, cell: Cell) -> Observation:
        """A segment that is flat, or too long, is no disc; and two objects cannot be in one place."""
        seen = RoundSensor.observe(self, density, self._exchange.cell(cell))
        seen.log_factor += self._exchange.log_factor(cell) - sum([self._unround[i] for i in cell.members])
        for centre, long, short, yaw in self._boxes:
            local = (cell.mean - centre) * direction(-yaw)
            if max(abs(local.real) - sqrt(long), abs(local.imag) - sqrt(short)) < ELBOW_ROOM * self.width:
                seen.log_factor -= OVERLAP
                break
        return seen


class BoxClass(BoxSensor):
    _exchange: _Exchange
    _unround: list[float]
    _only_boxes: bool

    def __init__(self, unround: list[float], only_boxes: bool, scan: MixedSensor, *model: Any) -> None:
        BoxSensor.__init__(self, scan, *model)
        self._exchange, self._unround, self._only_boxes = _Exchange(scan.settings, self.settings), unround, only_boxes

    def observe(self, density: GGIW, cell: Cell) -> Observation:
        seen = BoxSensor.observe(self, density, self._exchange.cell(cell))
        seen.log_factor += self._exchange.log_factor(cell)
        return seen

    def admits(self, cell: Cell) -> bool:
        least = LEAST_FACE * self.width
        faces = [i for i in cell.members if self.segments[i].chord >= least and self._unround[i] > UNROUND]
        return self._only_boxes or len(faces) > 0 or (len(cell.members) >= LEAST_PARTS and self._surface(cell) >= least)

    def log_shape(self, cell: Cell, long: Side, short: Side, axis: complex) -> float:
        """By how far the class's size is from any that the scan allows, and how well the returns lie on its faces."""
        fit, size = self.fit(cell), self._misfit(long, self.length) + self._misfit(short, self.width)
        sight = [fit.returns[i] - self.visibility.origin for i in range(len(fit.returns))]
        light, growth = daylight(sight, self.visibility), max(long.least - long.expected, short.least - short.expected)
        hollow = max(inner_share(sight, axis) * self._surface(cell) - HOLLOW, 0.0)
        excess = hollow + max(light - DAYLIGHT, 2 * clamp(growth, 0.0, light))
        return -size - MISFIT * min([fit.misfit[k] for k in range(len(fit.misfit))]) - excess / HOLLOW_SPREAD

    def _misfit(self, side: Side, typical: float) -> float:
        nearest = clamp(typical, side.least, side.most + self.noise + 1e-3)
        return min((log(nearest / typical) / SIZE_SPREAD) ** 2 / 2, MOST_PENALTY)

    def _surface(self, cell: Cell) -> float:
        return sum([self.segments[i].chord for i in cell.members])


def _unround(segments: list[Segment], flat: list[float], object_length: float) -> list[float]:
    """Nats by which each segment is too flat, or too long, for a round object of this length."""
    return [min(flat[i] + overlength(segments[i], object_length), MOST_PENALTY) for i in range(len(segments))]


def _per_point(settings: Settings) -> float:
    """The mean ln ℓ that each point of a typical object brings: ln γ - 1 for the count, and its Gaussian's."""
    return log(settings.points_per_object * 16 / (tau * settings.object_length * settings.object_width)) - 2
