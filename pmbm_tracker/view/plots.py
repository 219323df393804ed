"""A picture or an animation of a run, in bounded memory however long the run is."""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from PIL import Image

from pmbm_tracker.arrays import Floats
from pmbm_tracker.errors import InputError
from pmbm_tracker.geometry.pose import Pose, as_xy
from pmbm_tracker.io.recordings.output_files import SOFTWARE, whole_file
from pmbm_tracker.result import Result
from pmbm_tracker.scan import Points, Scan
from pmbm_tracker.view.grid_images import evened
from pmbm_tracker.view.overview import Overview, Restarts
from pmbm_tracker.view.panel import (
    COLOURS,
    FAINT,
    INK,
    OFF_GRID,
    SHADES,
    STYLE,
    WARM,
    Panel,
    Snapshot,
    View,
    add_colour_bar,
    add_legend,
    moved_xy,
)

if TYPE_CHECKING:
    from pmbm_tracker.io.pipeline.pipeline import Step
    from pmbm_tracker.tracker import Tracker

MAX_FRAMES = 300  # A longer run is shown faster.
FRAME_TIME = 0.1  # s; of each frame on the screen, and the least time between two in the run.
MAX_TRAIL_POINTS = 100_000  # Past this, every trail loses each second point.
TRAIL_FRAMES = 12  # The length of a trail in an animation.
MAX_SENSORS = 8  # Whose latest scans are drawn.
PLOT_AREA = 30.0  # Square inches.

Progress = Callable[[Iterable[Any], int, str], Iterable[Any]]
"""Passes on some items, given their number and what is done with them, and may show how far that has come."""


class Plotter:
    """Give it every step, then save. A .png shows the whole run at once, and a .gif plays it."""

    def __init__(self, path: Path | str, view: View | None = None, speed: float = 1.0, forecast: bool = False) -> None:
        """`view` is the part of the fixed frame to show; by default, the returns and the tracks.

        An animation plays at `speed` times real time, or faster if it would be too long. It can show the `forecast`.
        """
        self._path, self._view = Path(path), view
        if self._path.suffix.lower() not in (".png", ".gif"):
            raise InputError(f"a plot must end in .png or .gif: {path}")
        self._animated = self._path.suffix.lower() == ".gif"
        self._latest: tuple[Result, Tracker] | None = None
        self._scans: dict[str, Scan | Points] = {}
        self._time, self._overview, self._forecast = 0.0, Overview(), forecast
        self._restarts, self._fixed_frame = Restarts(), ""
        self._frames: list[tuple[Snapshot, Pose]] = []
        """Each with the pose of its fixed frame in the first."""
        self._frame_gap = speed * FRAME_TIME
        self._untracked: deque[tuple[float, Pose]] = deque()
        """The steps whose tracks are still to come: their times, and what moves their tracks into the trails' frame."""
        self._trails: list[Floats] = []
        """In an animation they are in the first fixed frame, and otherwise in the frame of the overview."""
        self._trails_since = 0.0
        self._trail_points, self._trail_gap = 0, FRAME_TIME

    def add(self, result: Result, tracker: "Tracker", scan: Scan | Points | None = None) -> None:
        """Note one step, straight after `result = tracker.step(scan)`."""
        self.add_scene(result, tracker, scan)
        self.add_tracks(result)

    def add_step(self, step: "Step", tracker: "Tracker") -> None:
        """`add_scene` for a step of a replay."""
        self.add_scene(step.result, tracker, step.scan, step.frame)

    def add_scene(self, result: Result, tracker: "Tracker", scan: Scan | Points | None = None, frame: str = "") -> None:
        """The first half of `add`: all but the tracks. `frame` names the fixed frame."""
        if result.skipped:
            return
        if self._latest:
            self._time += max(result.stamp - self._latest[0].stamp, 0.0)  # A recording that loops goes on.
        self._latest, restarts = (result, tracker), self._restarts
        if not restarts.add(result, scan if isinstance(scan, Scan) else None, frame, tracker.settings.restart_gap):
            self._overview, self._trails_since = Overview(), self._time
        if frame != self._fixed_frame:
            self._scans, self._fixed_frame = {}, frame
        if scan is not None:
            self._scans[getattr(scan, "frame", "")] = scan
            if len(self._scans) > MAX_SENSORS:
                del self._scans[next(iter(self._scans))]
        self._untracked.append((self._time, restarts.to_first if self._animated else restarts.drift.inverse()))
        if isinstance(scan, Scan) and not self._animated:
            self._overview.add(result, scan, self._time, restarts.drift)
        if self._animated and (not self._frames or _due(self._time - self._frames[-1][0].time, self._frame_gap)):
            self._frames.append((self.snapshot(), restarts.to_first))
            if len(self._frames) > MAX_FRAMES:
                self._frames, self._frame_gap = self._frames[::2], 2 * self._time / MAX_FRAMES

    def add_tracks(self, result: Result) -> None:
        """The second half, for the same steps in the same order. It may come any number of steps later."""
        if result.skipped or not self._latest:
            return
        time, move = self._untracked.popleft()
        if len(result.tracks) and (not self._trails or _due(time - self._trails[-1][0, 0], self._trail_gap)):
            self._extend_trails(time, result.tracks, move)
        index = bisect_left(self._frames, time, key=lambda frame: frame[0].time)
        if index < len(self._frames) and self._frames[index][0].time == time:
            self._frames[index] = replace(self._frames[index][0], tracks=result.tracks.copy()), move
        if not self._untracked:
            self._latest = result, self._latest[1]

    def snapshot(self) -> Snapshot:
        """The latest step."""
        if self._latest is None:
            raise InputError(f"nothing to draw in {self._path}: no scan was tracked")
        result, tracker = self._latest
        undetected = evened(tracker.undetected(), tracker.detection_probability(), tracker.settings.object_density)
        snapshot = Snapshot.take(self._time, result, undetected, *self._scans.values())
        boxes = np.flatnonzero(tracker.settings.of_classes("outline") == "box")
        snapshot = replace(snapshot, boxes=tuple(boxes.tolist()))
        return snapshot.with_forecast(tracker.forecast()) if self._forecast else snapshot

    def trails(self, start: float = 0.0, end: float = math.inf) -> Floats:
        """(n, 3) id, x and y in the latest fixed frame, of the tracks between two times since the first step."""
        rows = np.concatenate([np.empty((0, 4)), *(rows for rows in self._trails if start <= rows[0, 0] <= end)])
        move = self._restarts.to_first.inverse() if self._animated else self._restarts.drift
        return np.column_stack([rows[:, 1], moved_xy(rows[:, 2:], move)])

    def save(self, progress: Progress = lambda items, count, task: items) -> None:
        """Write the file, whole or not at all."""
        frames = [each.moved(self._restarts.to_first.to(pose)) for each, pose in self._frames] or [self.snapshot()]
        with rc_context(STYLE), whole_file(self._path) as partial:
            if self._animated:
                images = iter(progress(self._animate(frames), len(frames), "Drawing"))
                next(images).save(partial, "GIF", save_all=True, append_images=images, **_GIF_OPTIONS)
            else:
                self._whole_run(frames[0]).savefig(partial, format="png", metadata={"Software": SOFTWARE})

    def _whole_run(self, last: Snapshot) -> Figure:
        """Everything is laid round the last scan, as scan matching joined it to that."""
        drift, overview, trails = self._restarts.drift, self._overview, self.trails(self._trails_since)
        walls = overview.walls(drift)
        extremes = [np.percentile(walls, [0.5, 99.5], axis=0)] if len(walls) else []
        view = self._view or _bounds([last], trails[:, 1:], overview.path(drift), *extremes)
        figure, panel = _figure(view, last, dpi=150, plan=overview.travelled)
        overview.draw(panel.axes, drift)
        panel.show(last, trails)
        count = len(np.unique(trails[:, 0]))
        panel.axes.set_title(f"{last.time:.1f} s     {count} track{'' if count == 1 else 's'} in all")
        return figure

    def _extend_trails(self, time: float, tracks: np.recarray, move: Pose) -> None:
        places = as_xy(move.apply(tracks.x + 1j * tracks.y))
        self._trails.append(np.column_stack([np.full(len(tracks), time), tracks.id, places]))
        self._trail_points += len(tracks)
        if self._trail_points > MAX_TRAIL_POINTS:
            self._trails, self._trail_gap = self._trails[::2], 2 * self._trail_gap
            self._trail_points = sum(map(len, self._trails))

    def _animate(self, frames: list[Snapshot]) -> Iterator[Image.Image]:
        """Draw the axes once, and only what changes for each frame. The view follows a sensor that travels far."""
        views = [self._view] if self._view else _views(frames)
        figure, panel = _figure(views[0], frames[0], dpi=90)
        canvas, palette = FigureCanvasAgg(figure), _palette()
        for index, frame in enumerate(frames):
            if index < len(views):
                panel.look_at(views[index])
                panel.axes.set_title("")
                for artist in panel.show(frame, np.empty((0, 3))):
                    artist.set_animated(True)
                canvas.draw()
                backdrop = canvas.copy_from_bbox(figure.bbox)
            canvas.restore_region(backdrop)
            trails = self.trails(frames[max(index - TRAIL_FRAMES, 0)].time, frame.time)
            for artist in (*panel.show(frame, trails), panel.axes.set_title(_caption(frame))):
                figure.draw_artist(artist)
            image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
            yield image.quantize(palette=palette, dither=0)  # type: ignore[arg-type]  # Pillow 9.0 has no Dither.NONE.


_GIF_OPTIONS = {"duration": round(1000 * FRAME_TIME), "loop": 0, "optimize": False, "comment": SOFTWARE}


def _due(waited: float, gap: float) -> bool:
    return waited > 0.9 * gap  # Stamps jitter: do not wait a whole scan more for that.


def _caption(snapshot: Snapshot) -> str:
    count = len(snapshot.tracks)
    return f"{snapshot.time:.1f} s     {count} track{'' if count == 1 else 's'}"


def _figure(view: View, snapshot: Snapshot, dpi: int, plan: bool = False) -> tuple[Figure, Panel]:
    """A floor `plan` has no room for the intensity, which is of one moment."""
    aspect = (view[2] - view[0]) / (view[3] - view[1])
    width, height = math.sqrt(PLOT_AREA * aspect) + 1.85, math.sqrt(PLOT_AREA / aspect) + 1.2
    figure = Figure(figsize=(width, height), dpi=dpi)
    figure.subplots_adjust(0.7 / width, 0.85 / height, 1 - 0.6 / width, 1 - 0.35 / height)
    panel = Panel(figure.add_subplot(xlabel="x (m)", ylabel="y (m)"))
    panel.look_at(view)
    if plan:
        panel.hide_grid()
    else:
        add_colour_bar(figure, [panel.axes])
    shown = {"lidar": len(snapshot.sensors), "path": plan, "never seen": plan, "forecast": snapshot.forecast}
    add_legend(figure, *(name for name in shown if shown[name]))
    return figure, panel


def _bounds(frames: list[Snapshot], *more: Floats) -> View:
    """A box round the sensors, the tracks and all but the farthest returns, at most twice as long as it is wide."""
    parts = [*more, *(part for f in frames for part in (f.sensors, np.column_stack([f.tracks.x, f.tracks.y])))]
    points = np.concatenate([frame.points if len(frame.points) else frame.foreground for frame in frames])
    if len(points):
        parts.append(np.percentile(points, [1, 99], axis=0))
    kept = np.concatenate(parts)
    low, high = (kept.min(axis=0), kept.max(axis=0)) if len(kept) else np.zeros((2, 2))
    half = np.maximum(high - low, (high - low).max() / 2) * 0.54 + 0.5
    (x_min, y_min), (x_max, y_max) = (low + high) / 2 - half, (low + high) / 2 + half
    return x_min, y_min, x_max, y_max


def _views(frames: list[Snapshot]) -> list[View]:
    """One view for the whole run, or one for each frame if the sensor leaves its first surroundings far behind."""
    reach = np.median([np.ptp(np.reshape(_bounds([frame]), (2, 2)), axis=0).max() for frame in frames]) / 2
    places = [frame.sensors[0] for frame in frames if len(frame.sensors)]
    if len(places) < len(frames) or np.ptp(places, axis=0).max() < 3 * reach:
        return [_bounds(frames)]
    return [(x - reach, y - reach, x + reach, y + reach) for x, y in places]


def _palette() -> Image.Image:
    """256 colours for every frame, so that nothing flickers: the shades, and each ink blended into light and dark."""
    inks, blend = np.vstack([COLOURS, to_rgba_array(INK)])[:, :3], np.linspace(0, 0.9, 6)
    blends = [ink + np.outer(blend, np.subtract(SHADES(paper)[:3], ink)) for ink in inks for paper in (0.0, 0.6)]
    warm, opacity = to_rgba_array(WARM)[0, :3], np.linspace(0.04, 0.93, 9)[:, None] ** 1.5
    tints = [(1 - opacity) * SHADES(paper)[:3] + opacity * warm for paper in (0.0, 0.3, 0.46, 0.6, 0.75, 0.9)]
    greys = np.linspace(to_rgba_array(FAINT)[0, :3], to_rgba_array(OFF_GRID)[0, :3], 12)  # The edges of letters.
    shades = np.r_[
        0.0, np.linspace(0.11, 1, 255 - len(greys) - len(blends) * len(blend) - len(tints) * len(opacity))
    ]  # A gap keeps white white.
    colours = np.vstack([SHADES(shades)[:, :3], *blends, *tints, greys])
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.round(255 * colours).astype(np.uint8).tobytes())
    return palette
