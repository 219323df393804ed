"""The site, and the YAML file that describes it. docs/site.md has the format."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from yaml import MappingNode, Node, ScalarNode, SequenceNode

from pmbm_tracker.arrays import Mask, Places
from pmbm_tracker.checks import FARTHEST
from pmbm_tracker.products.site.many_shapes import Polygons
from pmbm_tracker.products.site.maps import MapFile, kept_out, read_map
from pmbm_tracker.products.site.shapes import Polygon, Segment
from pmbm_tracker.yaml_file import MissingFile, YamlFile, present

VERSION = 1
"""Of the format. A file without `version` is of version 1, whatever the newest is."""
KEYS = ("version", "frame", "map", "ignore", "lines", "zones", "min_dwell")
MOST_SHAPES = 200
"""Of each kind. Every line and zone has topics of its own."""


@dataclass(frozen=True)
class Site:
    """Its shapes are in its own frame, as complex numbers, x + iy."""

    frame: str = ""
    """Empty for the fixed frame."""
    map: MapFile | None = None
    ignored: tuple[Polygon, ...] = ()
    masks: tuple[MapFile, ...] = ()
    lines: dict[str, Segment] = field(default_factory=dict)
    zones: dict[str, Polygon] = field(default_factory=dict)
    path: Path | None = None
    map_frame: str = ""
    """That of a map which was not given in the site file."""
    source: YamlFile | None = field(default=None, compare=False, repr=False)
    """The file as it was read, which the replay page edits."""
    min_dwell: float = 0.0
    min_dwells: dict[str, float] = field(default_factory=dict)
    """Seconds under which a stay is no visit: in any zone, or by the zone's name."""

    @property
    def files(self) -> list[Path]:
        """All that it was read from."""
        rasters = [each for each in (self.map, *self.masks) if each]
        return [path for path in (self.path, *(path for each in rasters for path in (each.path, each.image))) if path]

    @property
    def has_ignored_areas(self) -> bool:
        return bool(self.ignored or self.masks)

    def ignores(self, points: Places) -> Mask:
        """Whether each point is in an area to ignore."""
        found = np.zeros(points.shape, bool)
        if self.ignored:
            found.flat[self._ignored_polygons.holding(points.ravel())[0]] = True
        for mask in self.masks:
            found |= kept_out(mask.grid, points)
        return found

    def min_dwell_in(self, zone: str) -> float:
        return self.min_dwells.get(zone, self.min_dwell)

    @cached_property
    def zone_polygons(self) -> Polygons:
        return Polygons(self.zones.values())

    @cached_property
    def ignored_samples(self) -> Mask:
        """Whether each sample of the `zone_polygons` is in an area to ignore."""
        return np.concatenate([self.ignores(part) for part in np.array_split(self.zone_polygons.samples, 20)])

    @cached_property
    def _ignored_polygons(self) -> Polygons:
        return Polygons(self.ignored)


def read_site(path: str | Path, on_missing: Callable[[str], None] | None = None) -> Site:
    """With `on_missing`, a file that does not exist is reported to that and left out, and is no error."""
    try:
        file = YamlFile(path, "site file")
    except MissingFile as error:
        if on_missing is None:
            raise
        on_missing(str(error))
        return Site()
    return replace(_Reader(file, on_missing).site(), source=file)


def _unturned(mask: MapFile) -> MapFile:
    """Nav2's keepout filter ignores the yaw of a mask's origin."""
    return mask._replace(grid=replace(mask.grid, yaw=0.0))


class _Reader:
    def __init__(self, file: YamlFile, on_missing: Callable[[str], None] | None) -> None:
        self._file, self._on_missing = file, on_missing

    def site(self) -> Site:
        file = self._file
        self._check_version()
        entries = present(file.entries(file.root, "a site file", KEYS))
        areas = self._areas(entries["ignore"]) if "ignore" in entries else []
        lines, zones = (file.entries(entries.get(key), key) for key in ("lines", "zones"))
        for key, shapes in (("ignore", areas), ("lines", lines), ("zones", zones)):
            if len(shapes) > MOST_SHAPES:
                raise file.error(entries[key], f"{key} has {len(shapes)} entries, and the limit is {MOST_SHAPES}")
        for name, node in (*lines.items(), *zones.items()):
            if name in KEYS and not isinstance(node, SequenceNode):
                raise file.error(node, f"{name} is indented, and so is taken for a line or a zone; remove the indent")
        masks = [self._map(each, "ignore") for each in areas if isinstance(each, ScalarNode)]
        dwell = entries.get("min_dwell")
        return Site(
            file.text(entries["frame"], "frame").strip().lstrip("/") if "frame" in entries else "",
            self._map(entries["map"], "map") if "map" in entries else None,
            tuple(self._polygon(each, "an area to ignore") for each in areas if not isinstance(each, ScalarNode)),
            tuple(_unturned(mask) for mask in masks if mask),
            {name: self._line(node, f"the line {name[:40]!r}") for name, node in lines.items()},
            {name: self._polygon(node, f"the zone {name[:40]!r}") for name, node in zones.items()},
            file.path,
            min_dwell=self._seconds(dwell, "min_dwell") if dwell and not isinstance(dwell, MappingNode) else 0.0,
            min_dwells=self._min_dwells(dwell, list(zones)) if isinstance(dwell, MappingNode) else {},
        )

    def _min_dwells(self, node: Node, zones: list[str]) -> dict[str, float]:
        entries = self._file.entries(node, "min_dwell")
        if unknown := next((name for name in entries if name not in zones), None):
            raise self._file.error(entries[unknown], f"min_dwell names {unknown[:40]!r}, which is not among the zones")
        return {name: self._seconds(each, f"the min_dwell of {name[:40]!r}") for name, each in entries.items()}

    def _seconds(self, node: Node, what: str) -> float:
        if (seconds := self._file.number(node, what)) < 0:
            raise self._file.error(node, f"{what} must be 0 or more seconds")
        return seconds

    def _check_version(self) -> None:
        """Before the keys are judged, since a later version may have others."""
        file = self._file
        node = present(file.entries(file.root, "a site file")).get("version")
        if node and (version := file.number(node, "version")) != VERSION:
            raise file.error(node, f"the file is of version {version:g}, and this program reads version {VERSION}")

    def _areas(self, node: Node) -> list[Node]:
        """A lone mask or polygon need not be in a list."""
        if isinstance(node, ScalarNode):
            return [node]
        items = self._file.items(node, "ignore", "a list of polygons and of keepout masks")
        is_point = items and isinstance(items[0].value, list) and any(isinstance(x, ScalarNode) for x in items[0].value)
        return [node] if is_point else items

    def _map(self, node: Node, what: str) -> MapFile | None:
        path = self._file.file(node, what)
        try:
            with self._file.blaming(node, what):
                return read_map(path, self._file.text(node, what))
        except MissingFile as error:
            if self._on_missing is None:
                raise
            self._on_missing(str(error))
            return None

    def _line(self, node: Node, what: str) -> Segment:
        points = self._points(node, what)
        if len(points) != 2:
            raise self._file.error(node, f"{what} must have two points, not {len(points)}")
        with self._file.blaming(node, what):
            return Segment(*points)

    def _polygon(self, node: Node, what: str) -> Polygon:
        corners = self._points(node, what)
        with self._file.blaming(node, what):
            return Polygon(corners)

    def _points(self, node: Node, what: str) -> list[complex]:
        file, points = self._file, []
        for item in file.items(node, what, "a list of points, such as [[0, 0], [2.5, 1]]"):
            pair = file.items(item, f"each point of {what}", "[x, y]")
            if len(pair) != 2:
                advice = "; the decimal mark is a point" * (len(pair) > 2)
                raise file.error(item, f"each point of {what} must be two numbers, [x, y], not {len(pair)}{advice}")
            points.append(complex(*(file.number(each, f"a coordinate of {what}") for each in pair)))
            if abs(points[-1]) >= FARTHEST:
                raise file.error(item, f"a point of {what} is over {FARTHEST:g} m from the origin")
        return points
