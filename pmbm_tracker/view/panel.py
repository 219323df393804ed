"""One picture of the tracker's state: tracks and the scan over the undetected intensity.

Swept space is pale, shadows are blue, and grey is outside the grid. A hidden track is hollow and dotted.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.text import Text
from matplotlib.transforms import Affine2D

from pmbm_tracker.arrays import Floats, Ints, Places
from pmbm_tracker.geometry.pose import Pose, as_complex, as_xy
from pmbm_tracker.products.site.maps import placed
from pmbm_tracker.result import Grid, Result
from pmbm_tracker.scan import Points, Scan, returns

FAINTEST, DENSEST = 1e-6, 1.0  # Objects per m².
INTENSITY = LogNorm(FAINTEST, DENSEST, clip=True)
SHADES = LinearSegmentedColormap.from_list(
    "shadow", ["#ffffff", "#f3f7fa", "#b9d6ea", "#739fd0", "#4d64a8", "#2f3572", "#03030c"]
)
COLOURS = to_rgba_array(["#e6399b", "#f0482e", "#f59f00", "#12a150", "#a23be0", "#00a6a6", "#b5651d", "#84b100"])
INK, FAINT, OFF_GRID = "#14182b", "#6b7285", "#e4e4e4"
UNSEEN, WARM = "#dbe4f0", "#ff7a1a"
PATH: dict[str, Any] = {"color": FAINT, "linewidth": 1.2, "linestyle": (0, (4, 2))}
STYLE: dict[Any, Any] = {
    **dict.fromkeys(("text.color", "axes.titlecolor"), INK),
    **dict.fromkeys(("axes.labelcolor", "xtick.color", "ytick.color"), FAINT),
    **{"font.size": 9, "axes.titlesize": 10, "axes.titlelocation": "left", "axes.edgecolor": "#c5cad6"},
}
MAX_CELLS = 400  # A side of the raster that is kept; about the pixels that it will get.
MAX_POINTS = 4000  # Of a scan, likewise.
MAX_LABELS = 40  # More ids than this hide the picture.
ARROW_TIME = 0.7  # s; an arrow reaches to where its track will be by then.

View = tuple[float, float, float, float]
"""x_min, y_min, x_max, y_max."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    """What one picture shows, in a bounded size."""

    time: float
    tracks: np.recarray
    points: Floats
    """(n, 2) all returns."""
    foreground: Floats
    sensors: Floats
    """(k, 2)."""
    shades: Grid
    """The undetected intensity, as indices into `SHADES`."""
    forecast: Grid | None = None
    """As opacities from 0 to 255."""
    boxes: tuple[int, ...] = ()
    """The classes whose outline is a box."""

    def moved(self, move: Pose) -> "Snapshot":
        """In the frame in which its own has this pose. Of the tracks, only what is drawn is moved."""
        tracks = self.tracks.copy()
        place, velocity = move.apply(tracks.x + 1j * tracks.y), Pose(0j, move.yaw).apply(tracks.vx + 1j * tracks.vy)
        tracks.x, tracks.y, tracks.vx, tracks.vy = place.real, place.imag, velocity.real, velocity.imag
        tracks.yaw += move.yaw
        points, foreground, sensors = (moved_xy(each, move) for each in (self.points, self.foreground, self.sensors))
        shades, forecast = placed(self.shades, move), self.forecast and placed(self.forecast, move)
        return Snapshot(self.time, tracks, points, foreground, sensors, shades, forecast, self.boxes)

    def with_forecast(self, forecast: Grid) -> "Snapshot":
        """The square root shows a few per cent at a blind corner beside the near certainty ahead of a track."""
        return replace(self, forecast=replace(forecast, values=(220 * np.sqrt(forecast.values)).astype(np.uint8)))

    @classmethod
    def take(cls, time: float, result: Result, undetected: Grid, *scans: Scan | Points) -> "Snapshot":
        """`scans` holds the latest of each sensor."""
        stride = max(1, math.ceil(max(undetected.values.shape) / MAX_CELLS))
        levels = INTENSITY(np.fmax(undetected.values[::stride, ::stride], FAINTEST))
        shades = Grid(
            np.array(255 * levels, np.uint8), undetected.resolution * stride, undetected.origin, undetected.yaw
        )
        points = np.concatenate([np.empty((0, 2)), *(s.xy if isinstance(s, Points) else returns(s) for s in scans)])
        sensors = np.reshape([_pose(scan)[:2, 3] for scan in scans if isinstance(scan, Scan)], (-1, 2))
        return cls(time, result.tracks.copy(), _thin(points), _thin(result.foreground), sensors, shades)


class Panel:
    """Axes that show one snapshot at a time."""

    def __init__(self, axes: Axes) -> None:
        self.axes = axes
        axes.set(aspect="equal", autoscale_on=False, facecolor=OFF_GRID)
        axes.tick_params(length=2)
        self._image = axes.imshow(np.zeros((1, 1, 4), np.uint8), origin="lower", interpolation="bilinear")
        self._forecast = axes.imshow(np.zeros((1, 1, 4), np.uint8), origin="lower", interpolation="bilinear")
        (self._points,) = axes.plot([], [], ".", color=INK, markersize=2.6, markeredgewidth=0)
        self._trails = LineCollection([], linewidths=1.5, alpha=0.6, capstyle="round")
        self._arrows = LineCollection([], linewidths=1.3, capstyle="round", zorder=3)
        self._ellipses = PolyCollection([], linewidths=1.5, zorder=4)
        self._boxes = PolyCollection([], linewidths=1.0, facecolor="none", zorder=4)
        for collection in (self._trails, self._arrows, self._ellipses, self._boxes):
            axes.add_collection(collection, autolim=False)
        (self._foreground,) = axes.plot([], [], ".", color=INK, markersize=2.2, markeredgewidth=0, zorder=5)
        (self._sensors,) = axes.plot([], [], "D", color=INK, markersize=6, markeredgecolor="white", zorder=5)
        self._labels: list[Text] = []

    def look_at(self, view: View) -> None:
        self.axes.set(xlim=view[0::2], ylim=view[1::2])

    def show(self, snapshot: Snapshot, trails: Floats) -> list[Artist]:
        """Update the artists, and return them from back to front. `trails` is (n, 3) id, x, y in order of time."""
        grid, tracks = snapshot.shades, snapshot.tracks
        self._lay(self._image, grid, SHADES(grid.values, bytes=True))
        if snapshot.forecast:
            pixels = np.tile((255 * to_rgba_array(WARM)).astype(np.uint8), (*snapshot.forecast.values.shape, 1))
            pixels[..., 3] = snapshot.forecast.values
            self._lay(self._forecast, snapshot.forecast, pixels)
        self._points.set_data(*snapshot.points.T)
        self._foreground.set_data(*snapshot.foreground.T)
        self._sensors.set_data(*snapshot.sensors.T)

        trails = trails[np.argsort(trails[:, 0], kind="stable")]
        ids, firsts = np.unique(trails[:, 0].astype(int), return_index=True)
        self._trails.set(segments=np.split(trails[:, 1:], firsts)[1:], color=_colours(ids))

        colours, hidden = _colours(tracks["id"]), tracks["hidden"] > 0
        fills = np.where(hidden[:, None], (1.0, 1.0, 1.0, 0.85), colours * (1, 1, 1, 0.55))
        self._arrows.set(segments=_arrows(tracks), color=colours)
        self._ellipses.set(verts=_ellipses(tracks), facecolor=fills, edgecolor=colours)
        self._ellipses.set_linestyle([(0, (1.2, 0.9)) if each else "solid" for each in hidden] or "solid")
        boxed = np.isin(tracks["class"], snapshot.boxes)
        self._boxes.set(verts=_boxes(tracks[boxed].view(np.recarray)), edgecolor=colours[boxed])
        self._label(tracks if len(tracks) <= MAX_LABELS else tracks[:0].view(np.recarray))
        shapes = self._trails, self._arrows, self._ellipses, self._boxes
        return [self._image, self._forecast, self._points, *shapes, self._foreground, self._sensors, *self._labels]

    def hide_grid(self) -> None:
        self._image.set_visible(False)

    def _lay(self, image: AxesImage, grid: Grid, pixels: Ints) -> None:
        rows, columns = grid.values.shape
        image.set_data(pixels)
        image.set_extent((0, columns * grid.resolution, 0, rows * grid.resolution))
        image.set_transform(Affine2D().rotate(grid.yaw).translate(*grid.origin) + self.axes.transData)

    def _label(self, tracks: np.recarray) -> None:
        for label in self._labels:
            label.remove()
        halo = [withStroke(linewidth=2.2, foreground="white")]
        self._labels = [
            self.axes.annotate(
                f"{track.id} hidden" if track.hidden else str(track.id),
                (track.x, track.y + track.width / 2),
                xytext=(4, 3),
                textcoords="offset points",
                color=tuple(colour),
                fontsize=8,
                fontweight="bold",
                path_effects=halo,
                zorder=6,
                in_layout=False,
                clip_on=True,
            )
            for track, colour in zip(tracks, _colours(tracks["id"]), strict=True)
        ]


def add_colour_bar(figure: Figure, axes: list[Axes]) -> None:
    bar = figure.colorbar(
        ScalarMappable(INTENSITY, SHADES), ax=axes, shrink=0.75, aspect=35, pad=0.02, fraction=0.06, extend="both"
    )
    bar.set_label("undetected objects per m²")
    bar.minorticks_off()
    bar.ax.spines[:].set_visible(False)


def add_legend(figure: Figure, *more: str) -> None:
    """For the tracks and the returns, and for any of lidar, path, never seen and forecast."""
    track = {"marker": "o", "markersize": 8, "markeredgewidth": 1.5, "color": COLOURS[1]}
    keys = {
        "track": {**track, "markerfacecolor": COLOURS[1] * (1, 1, 1, 0.55)},
        "hidden track": {**track, "markerfacecolor": "white"},
        "returns": {"marker": ".", "markersize": 4, "color": INK},
        "lidar": {"marker": "D", "markersize": 5, "color": INK},
        "path": PATH,
        "never seen": {"marker": "s", "markersize": 8, "color": UNSEEN},
        "forecast": {"marker": "s", "markersize": 8, "color": WARM, "alpha": 0.6},
    }
    names = ["track", "hidden track", "returns", *more]
    handles = [Line2D([], [], **{"linestyle": "", **keys[name]}) for name in names]
    figure.legend(
        handles, names, loc="lower center", ncol=len(names), frameon=False, handletextpad=0.3, columnspacing=1
    )


def moved_xy(xy: Floats, move: Pose) -> Floats:
    return as_xy(move.apply(as_complex(xy)))


def _pose(scan: Scan) -> Floats:
    return np.eye(4) if scan.pose is None else scan.pose


def _thin(points: Floats) -> Floats:
    points = points[:: len(points) // MAX_POINTS + 1]
    return points[np.isfinite(points).all(axis=1)]


def _colours(ids: Ints) -> Floats:
    return COLOURS[ids % len(COLOURS)]


def _ellipses(tracks: np.recarray) -> Floats:
    angles = np.linspace(0, math.tau, 32)
    return _place(tracks, np.outer(tracks.length, np.cos(angles)) / 2 + 0.5j * np.outer(tracks.width, np.sin(angles)))


def _boxes(tracks: np.recarray) -> Floats:
    return _place(tracks, np.outer(tracks.length, [1, -1, -1, 1]) / 2 + 0.5j * np.outer(tracks.width, [1, 1, -1, -1]))


def _arrows(tracks: np.recarray) -> Floats:
    shape = np.array([0, 1, 0.8 + 0.11j, 1, 0.8 - 0.11j])
    return _place(tracks, np.outer(ARROW_TIME * (tracks.vx + 1j * tracks.vy) * np.exp(-1j * tracks.yaw), shape))


def _place(tracks: np.recarray, outlines: Places) -> Floats:
    """(n, k, 2) in the fixed frame, from (n, k) complex numbers in each track's own."""
    placed = (tracks.x + 1j * tracks.y)[:, None] + outlines * np.exp(1j * tracks.yaw)[:, None]
    return np.stack([placed.real, placed.imag], axis=-1)
