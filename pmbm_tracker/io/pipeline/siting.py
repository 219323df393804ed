"""Keeps the site and the map where tf says that they are, and says what is wrong when it cannot."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pmbm_tracker.errors import Note
from pmbm_tracker.geometry import rigid
from pmbm_tracker.geometry.pose import Pose, as_complex
from pmbm_tracker.io.pipeline.transforms import TransformBuffer
from pmbm_tracker.products.site.maps import values_at
from pmbm_tracker.products.site.site_file import Site
from pmbm_tracker.result import Grid
from pmbm_tracker.scan import Scan, returns
from pmbm_tracker.tracker import Tracker

FIT, FIT_REACH = 0.6, 0.1
"""A scan fits a map if this share of its returns lie within so many metres of an occupied cell."""


class Anchor(NamedTuple):
    """The frame in which a site for this run is best drawn."""

    frame: str
    pose: Pose
    """In the fixed frame."""


class PlacedMap(NamedTuple):
    grid: Grid
    frame: str
    pose: Pose
    """Of that frame, in the fixed frame."""


class Siting:
    def __init__(self, tracker: Tracker, transforms: TransformBuffer, note: Callable[[Note], None]) -> None:
        self.map: PlacedMap | None = None
        """As the tracker has it now."""
        self._tracker, self._transforms, self._note = tracker, transforms, note
        self._warnings: dict[str, str] = {}
        self._grid: Grid | None = None
        self._frame = ""
        """Of the `_grid`; empty for the fixed frame."""
        self._may_guess = False
        self._guessed: str | None = None
        if tracker.watch and (site := tracker.watch.site).map:
            self._grid, self._frame, self._may_guess = site.map.grid, site.map_frame or site.frame, bool(site.map_frame)
        if tracker.watch and (site := tracker.watch.site).path and site == Site(path=site.path):
            self._warn("empty", f"The site is empty: {site.path} has nothing in it.")

    @property
    def warning(self) -> str:
        """What keeps the site or the map from being used, or nothing."""
        return " ".join(filter(None, self._warnings.values()))

    def anchor(self, fixed_frame: str, stamp: float) -> Anchor:
        """The site's own frame; else the map's, since `odom` starts anew with each run; else the fixed frame."""
        watch = self._tracker.watch
        if watch and watch.site.path and watch.pose:
            return Anchor(watch.site.frame or fixed_frame, watch.pose)
        frame = self.map.frame if self.map else "map"
        pose = self._lookup(frame, fixed_frame, stamp)
        return Anchor(frame, pose) if pose else Anchor(fixed_frame, Pose())

    def note_missing(self, causes: list[str]) -> None:
        """Files of the site that do not exist, and that tracking goes on without."""
        self._warn("files", " ".join(f"The site is incomplete: {cause}." for cause in causes))

    def take_map(self, grid: Grid, frame: str) -> None:
        """One from a topic, in place of any other but one that the user has named on the command line."""
        if not self._may_guess:
            self._grid, self._frame, self.map = grid, frame, None
            self._tracker.set_map(grid)
            self._warn("map topic", "")

    def place(self, scan: Scan, fixed_frame: str) -> None:
        """Before the step of this scan, which is in the fixed frame."""
        watch, topic = self._tracker.watch, self._tracker.settings.map_topic
        if watch and watch.site.frame:
            watch.pose = self._lookup(watch.site.frame, fixed_frame, scan.stamp)
            self._warn("site", "" if watch.pose else self._unused("site", watch.site.frame, fixed_frame))
        if self._grid:
            self._place_map(self._grid, scan, fixed_frame)
        elif topic:
            self._warn("map topic", f"The map is absent: none has come on {topic}, so tracking goes on without it.")

    def _place_map(self, grid: Grid, scan: Scan, fixed_frame: str) -> None:
        frame = self._frame or fixed_frame
        pose, warning = self._lookup(frame, fixed_frame, scan.stamp), ""
        if pose is None and self._may_guess and (guess := self._guess(grid, scan, fixed_frame)):
            frame, pose = guess
            warning = f"The map is taken to be in {frame}, where the scans fit it: tf does not connect {self._frame}."
        self._warn("map", warning if pose else self._unused("map", frame, fixed_frame))
        self.map = PlacedMap(grid, frame, pose) if pose else None
        self._tracker.move_map(pose)

    def _guess(self, grid: Grid, scan: Scan, fixed_frame: str) -> tuple[str, Pose] | None:
        """Without a localiser there is no `map` frame, but the map may be in the site's frame or the fixed one."""
        watch = self._tracker.watch
        assert watch
        frame = watch.site.frame or fixed_frame
        if watch.pose and frame != self._guessed and len(points := as_complex(returns(scan))):
            steps = FIT_REACH * np.linspace(-1, 1, 5)
            near = watch.pose.inverse().apply(points)[:, None] + (steps + 1j * steps[:, None]).ravel()
            self._guessed = frame if (values_at(grid, near) > 0.65).any(axis=1).mean() > FIT else None
        return (frame, watch.pose) if watch.pose and frame == self._guessed else None

    def _lookup(self, frame: str, fixed_frame: str, stamp: float) -> Pose | None:
        """A localiser's correction holds until its next. Between the two, a jump would turn into a slide."""
        chain = self._transforms.chain(fixed_frame, frame)
        pose = rigid.IDENTITY
        for link, forward in chain or ():
            step = link.held(stamp) if link.corrects else link.at(stamp)
            pose = rigid.compose(pose, step if forward else rigid.invert(step))
        return None if chain is None else Pose.of(rigid.matrix(pose))

    def _unused(self, what: str, frame: str, fixed_frame: str) -> str:
        return f"The {what} is unused: tf does not connect its frame, {frame}, to the fixed frame, {fixed_frame}."

    def _warn(self, kind: str, warning: str) -> None:
        """Log each change."""
        before, self._warnings[kind] = self._warnings.get(kind, ""), warning
        if warning != before:
            mended = "The map has come." if kind == "map topic" else f"The {kind} is in place now."
            self._note(Note(warning or mended))
