"""Gathers a run for the replay page, in a size that is bounded however long the run is.

The page draws in the tracker's own frame, where scan matching holds the walls still, as RViz does. Here that frame is
called the room. Its origin is moved to the first lidar, so that single precision is enough. Places are complex numbers.
"""

import math
from array import array
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from pmbm_tracker.arrays import Places
from pmbm_tracker.geometry.pose import Pose, as_complex
from pmbm_tracker.io.pipeline.pipeline import Step
from pmbm_tracker.io.pipeline.siting import Anchor
from pmbm_tracker.io.recordings.replay import Finisher
from pmbm_tracker.products.site import counting
from pmbm_tracker.products.site.site_file import MOST_SHAPES, Site
from pmbm_tracker.products.site.watch import Jumps
from pmbm_tracker.result import Placement, Result
from pmbm_tracker.scan import Scan, returns
from pmbm_tracker.text import printable
from pmbm_tracker.tracker import Tracker
from pmbm_tracker.view import grid_images
from pmbm_tracker.view.overview import Overview, Restarts
from pmbm_tracker.view.page import packing
from pmbm_tracker.view.page.gaps import Gaps
from pmbm_tracker.view.page.packing import numbers_of, packed_map, packed_points, text_of
from pmbm_tracker.view.page.walks import Walks
from pmbm_tracker.view.page.yaml_pieces import pieces_of

BUDGETS = {"tracks": 19_000_000, "foreground": 6_000_000, "scans": 4_000_000, "shadows": 6_000_000, "maps": 2_000_000}
"""Bytes of the page. With the paths, the walls and the events, it stays under 50 MB."""
MOST_EVENTS = 200_000
"""With more, the page has the totals, and estimates the counts at earlier moments."""
OVERHEAD = 60
"""Bytes that the numbers round a packed array take."""
SHADOW_PERIOD, SCAN_LIFETIME = 0.18, 0.5
"""Seconds between two pictures of the undetected intensity, and for which a lidar's scan is shown."""
WALL_SHARE = 0.05
"""A lidar that stands still must see a wall in this share of its scans. In an hour, stray returns land everywhere."""
Item = TypeVar("Item")


class Thinned(Generic[Item]):
    """Keeps all items while they fit, then every second one, then every fourth, and so on."""

    def __init__(self, budget: int, size_of: Callable[[Item], int]) -> None:
        self.items: list[Item] = []
        self.stride = 1
        """It keeps one in so many."""
        self._budget, self._size_of, self._size, self._offered = budget, size_of, 0, 0

    def offer(self, make: Callable[[], Item]) -> None:
        """The next item, which is only made if it is to be kept."""
        if self._offered % self.stride == 0:
            self.items.append(make())
            self._size += self._size_of(self.items[-1])
        self._offered += 1
        while self._size > self._budget and len(self.items) > 1:
            self.items, self.stride = self.items[::2], 2 * self.stride
            self._size = sum(map(self._size_of, self.items))


class _Moment(NamedTuple):
    """What a step leaves for its tracks, which may come later."""

    frame: str
    placement: Placement
    """Of that frame, in which the site is drawn."""
    lidar: Pose | None
    move: Pose
    """From the fixed frame to the room."""


class _Frame(NamedTuple):
    time: float
    stamp: float
    frame: str
    site: Pose
    lidar: Pose | None
    tracks: bytes


class PageWriter:
    """Give it each step, and then or later each step's finished result. Then save."""

    def __init__(self, path: Path, name: str, tracker: Tracker, smoothed: bool = False) -> None:
        self._path, self._name, self._settings, self._smoothed = path, name, tracker.settings, smoothed
        self._site = tracker.watch.site if tracker.watch else Site()
        self._frames = Thinned[_Frame](
            BUDGETS["tracks"], lambda each: (len(each.tracks) + packing.FRAME.itemsize) * 4 // 3
        )
        self._layers = {
            name: Thinned[dict[str, Any]](BUDGETS[name], lambda each: len(str(each)) + OVERHEAD)
            for name in ("foreground", "scans", "shadows")
        }
        self._restarts, self._overview, self._walks = Restarts(), Overview(), Walks(self._settings, smoothed)
        self._events: defaultdict[tuple[str, str], array[float]] = defaultdict(lambda: array("f"))
        self._waiting: deque[_Moment] = deque()
        self._lidars: dict[str, tuple[float, Scan, Pose]] = {}
        """The latest scan of each, with its time and the fixed frame's pose in the room."""
        self._jumps, self._anchor, self._walked_in = Jumps(), Anchor("", Pose()), ""
        self._origin: Pose | None = None
        self._shadows_due, self._gaps = -math.inf, Gaps()

    def add_step(self, step: Step, tracker: Tracker) -> None:
        """Straight after the tracker has made it."""
        result, time = step.result, round(step.result.time, 4)
        when = {"time": time, "scan": result.scan}
        has_restarted = bool(tracker.posterior and tracker.posterior.is_first)
        self._gaps.add(result, step.scan.frame if step.scan else "")
        if not self._restarts.add(result, step.scan, step.frame, self._settings.restart_gap):
            self._overview = Overview()
        drift = self._restarts.drift
        if self._origin is None:
            self._origin = Pose(-drift.inverse().apply(_somewhere(step)))
        self._step, move = step, self._origin @ drift.inverse()
        self._place(step, has_restarted)
        self._layers["foreground"].offer(lambda: when | _layer(move.apply(as_complex(result.foreground))))
        if step.scan:
            self._overview.add(result, step.scan, time, drift)
            self._lidars = {name: each for name, each in self._lidars.items() if time - each[0] < SCAN_LIFETIME}
            self._lidars[step.scan.frame] = time, step.scan, move
            self._layers["scans"].offer(lambda: when | self._scans())
        if time >= self._shadows_due or has_restarted:
            self._shadows_due = time + SHADOW_PERIOD
            self._layers["shadows"].offer(lambda: when | self._shadows(result, tracker, move))
        placement = self._jumps.placement(self._anchor.pose, drift, step.scan)
        self._waiting.append(_Moment(self._anchor.frame, placement, next(iter(self._lidar_poses()), None), move))

    def add_tracks(self, result: Result) -> None:
        frame, placement, lidar, move = self._waiting.popleft()
        self._result = result
        time, stamp, site = result.time, result.stamp, move @ placement.pose
        self._frames.offer(lambda: _Frame(time, stamp, frame, site, lidar, packing.packed_tracks(result.tracks, move)))
        if frame != self._walked_in:  # Paths in the frame before are of no use in this one.
            self._walks, self._walked_in = Walks(self._settings, self._smoothed), frame
        self._walks.add(result, result.placement if result.placement and self._site.path else placement)
        if result.events and self._has_events:
            for stamp, _, place, event in result.events:
                self._events[place, event].append(result.time + stamp - result.stamp)

    def save(self) -> None:
        assert self._origin
        settings, share = self._settings, 0.0 if self._overview.travelled else WALL_SHARE
        data = {
            "name": self._name,
            "frame": self._anchor.frame,
            "steps": self._result.scan + 1,
            "stride": self._frames.stride,
            "gaps": self._gaps.packed(),
            "smoothed": self._smoothed,
            "notes": self._notes(),
            "objectWidth": settings.object_width,
            "objectDensity": settings.object_density,
            "trailTime": settings.trail_time,
            "rules": {
                "margin": counting.MARGIN * settings.object_width,
                "resumeTime": counting.RESUME_TIME,
                "piece": counting.PIECE,
                "minDwell": self._site.min_dwell,
            },
            "mostShapes": MOST_SHAPES,
            "site": self._packed_site(),
            "maps": self._maps(),
            "walls": packed_points(as_complex(self._overview.walls(self._origin, share))),
            "walks": self._walks.packed(self._site.masks),
            "frames": self._packed_frames(),
            "tracks": text_of(b"".join(each.tracks for each in self._frames.items)),
            **{name: layer.items for name, layer in self._layers.items()},
        }
        self._path.write_text(packing.document(self._name, data), encoding="utf-8")

    @property
    def _has_events(self) -> bool:
        return sum(map(len, self._events.values())) <= MOST_EVENTS

    def _place(self, step: Step, has_restarted: bool) -> None:
        anchor = step.siting.anchor(step.frame, step.result.stamp) if step.siting else Anchor(step.frame, Pose())
        if has_restarted or anchor.frame != self._anchor.frame:
            self._jumps = Jumps()
        self._anchor = anchor

    def _lidar_poses(self) -> list[Pose]:
        return [move @ Pose.of(scan.pose) for _, (_, scan, move) in sorted(self._lidars.items())]

    def _scans(self) -> dict[str, Any]:
        points = np.concatenate([move.apply(as_complex(returns(scan))) for _, scan, move in self._lidars.values()])
        others = [[round(number, 3) for number in numbers_of(pose)] for pose in self._lidar_poses()[1:]]
        return _layer(points) | {"lidars": others}

    def _shadows(self, result: Result, tracker: Tracker, move: Pose) -> dict[str, Any]:
        undetected = tracker.undetected()
        p_d = tracker.detection_probability(grid_images.pixels_per_cell(undetected))
        shadows = packing.packed_shadows(grid_images.shading(undetected, p_d, self._settings.object_density), move)
        places = {each.id: move.apply(complex(each.x, each.y)) for each in result.hidden if not self._smoothed}
        return shadows | {"hidden": [[id, round(at.real, 2), round(at.imag, 2)] for id, at in places.items()]}

    def _packed_frames(self) -> str:
        """Before tf connected the site's frame, the site is drawn where it first was."""
        frames, name = self._frames.items, self._anchor.frame
        first = next((each.site for each in frames if each.frame == name), frames[-1].site)
        rows = [
            (time, stamp, numbers_of(site if frame == name else first), pose, len(tracks) // packing.TRACK.itemsize)
            for time, stamp, frame, site, lidar, tracks in frames
            for pose in [numbers_of(lidar) if lidar else [math.nan] * 3]
        ]
        return text_of(np.array(rows, packing.FRAME).tobytes())

    def _packed_site(self) -> dict[str, Any]:
        site, counts = self._site, self._result.counts if self._result.placement else None

        def shape(kind: str, name: str, corners: list[complex], events: tuple[str, ...] = ()) -> dict[str, Any]:
            packed: dict[str, Any] = {"kind": kind, "name": name, "points": [[z.real, z.imag] for z in corners]}
            if kind == "zone":
                packed["minDwell"] = site.min_dwell_in(name)
            if counts and events:
                packed["totals"] = (counts.lines if kind == "line" else counts.zones)[name]._asdict()
                if self._has_events:
                    times = {event: np.sort(np.array(self._events[name, event], "<f4")) for event in events}
                    packed["times"] = {event: text_of(each.tobytes()) for event, each in times.items()}
            return packed

        placed = self._step.siting.map if self._step.siting else None
        is_in_frame = bool(placed and placed.frame == self._anchor.frame)
        return {
            "file": site.source and {"name": printable(site.source.path.name), **pieces_of(site.source)},
            "map": site.map and {"name": site.map.name, "isOption": bool(site.map_frame), "isInFrame": is_in_frame},
            "masks": [each.name for each in site.masks],
            "shapes": [
                *(shape("line", name, [z.start, z.end], ("forward", "backward")) for name, z in site.lines.items()),
                *(shape("zone", name, zone.corners, ("enter",)) for name, zone in site.zones.items()),
                *(shape("ignore", "", area.corners) for area in site.ignored),
            ],
        }

    def _maps(self) -> list[dict[str, Any]]:
        """The map that was in use at the end, and the keepout masks, in the site's frame."""
        anchor, placed = self._anchor, self._step.siting.map if self._step.siting else None
        rasters = [(mask.grid, packing.MASK_COLOURS, Pose()) for mask in self._site.masks]
        if placed:
            pose = Pose() if placed.frame == anchor.frame else anchor.pose.to(placed.pose)
            rasters.insert(0, (placed.grid, packing.MAP_COLOURS, pose))
        return [packed_map(*each, BUDGETS["maps"] // len(rasters)) for each in rasters]

    def _notes(self) -> list[str]:
        """What the page must say about itself."""
        notes, duration = [self._step.warning] if self._step.warning else [], self._result.time
        if not self._result.placement and self._result.counts:
            notes.append(f"Its shapes are drawn as if they were in {self._anchor.frame}. The download keeps its frame.")
        series: list[Thinned[Any]] = [self._frames, *self._layers.values()]
        kept = [
            f"{what} every {duration / len(each.items):.2g} s"
            for what, each in zip(("tracks", "people's returns", "whole scans", "shadows"), series, strict=True)
            if each.stride > 1
        ]
        if kept:
            notes.append(f"This page was thinned to keep it small. It has {', '.join(kept)}. Counts use every scan.")
        if self._walks.cut_at is not None:
            notes.append(f"Estimates for new shapes cover only the first {self._walks.cut_at / 60:.0f} minutes.")
        return notes


def write_page(path: Path, name: str, scans: Iterable[Scan], tracker: Tracker, frame: str = "") -> None:
    """Track some scans whose poses are in this frame, and write their page."""
    page, finisher = PageWriter(path, name, tracker), Finisher(tracker, smooth=False)
    for scan in scans:
        if not (result := tracker.step(scan)).skipped:
            page.add_step(Step(result, 0.0, scan.stamp, scan, frame, Pose()), tracker)
            for finished in finisher.add(result):
                page.add_tracks(finished)
    for finished in finisher.end():
        page.add_tracks(finished)
    page.save()


def _somewhere(step: Step) -> complex:
    """A place of the fixed frame that is near all that happens."""
    if step.scan:
        return Pose.of(step.scan.pose).shift
    return complex(*step.result.foreground[0]) if len(step.result.foreground) else step.robot.shift


def _layer(points: Places) -> dict[str, Any]:
    return {"points": packed_points(points)}
