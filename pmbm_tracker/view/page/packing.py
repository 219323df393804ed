"""Packs points, tracks and rasters as `source/run.js` reads them, and puts them into one file with the page's source.

Places are complex numbers, x + iy.
"""

import base64
import html
import io
import json
import math
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
from PIL import Image

from pmbm_tracker.arrays import Places
from pmbm_tracker.geometry.pose import Pose, as_xy, wrap
from pmbm_tracker.result import Grid
from pmbm_tracker.text import printable
from pmbm_tracker.view.grid_images import BLACK, PALEST, UNKNOWN

SCALES = {
    "vx": 100,
    "vy": 100,
    "length": 100,
    "width": 100,
    "yaw": 1000,
    "existence": 10_000,
    "score": 100,
    "hidden": 1,
}
"""These columns of a track are stored as 16-bit whole numbers, after they are multiplied by so much."""
TRACK = np.dtype([("x", "<f4"), ("y", "<f4"), ("travel", "<f4"), ("id", "<u4"), *((name, "<i2") for name in SCALES)])
FRAME = np.dtype([("time", "<f8"), ("stamp", "<f8"), ("site", "<f8", 3), ("lidar", "<f4", 3), ("tracks", "<u4")])
"""One moment: the poses of the site's frame and of the first lidar, as x, y and yaw, and how many tracks it has."""
LARGEST = 32_000
"""Of a 16-bit number."""
BLUES = {PALEST: (226, 233, 243), UNKNOWN: (150, 168, 200), BLACK: (30, 36, 80)}
"""The page's colour for each of RViz's greys. page.css has the same."""
SHADE = 5
"""Per cent of black between two of the shadows' colours. With white they are 16, and a pixel takes half a byte."""
MAP_COLOURS = [(0, 0, 0, 0), (120, 120, 120, 50), (60, 45, 30, 190)]
MASK_COLOURS = [(0, 0, 0, 0), (0, 0, 0, 0), (70, 70, 70, 100)]
"""RGBA of free, unknown and occupied cells."""
MOST_PIXELS = 2400
"""Along a side of a map."""


def text_of(data: bytes) -> str:
    return base64.b64encode(data).decode("ascii")


def numbers_of(pose: Pose) -> list[float]:
    return [float(pose.shift.real), float(pose.shift.imag), float(pose.yaw)]


def packed_points(points: Places) -> list[Any]:
    """The x and y of their middle, a unit in metres, and their offsets from the middle in that unit."""
    xy = as_xy(points[np.isfinite(points)])
    middle = np.round((xy.min(axis=0) + xy.max(axis=0)) / 2, 2) if len(xy) else np.zeros(2)
    unit = math.ceil(1000 * np.abs(xy - middle).max(initial=1.0) / LARGEST) / 1000
    return [*middle.tolist(), unit, text_of(np.rint((xy - middle) / unit).astype("<i2").tobytes())]


def packed_tracks(tracks: np.recarray, move: Pose) -> bytes:
    """Rows of `TRACK`, in the frame in which the fixed frame has this pose."""
    table, rows = np.asarray(tracks), np.empty(len(tracks), TRACK)
    place = move.apply(table["x"] + 1j * table["y"])
    velocity = Pose(0j, move.yaw).apply(table["vx"] + 1j * table["vy"])
    moved = {"vx": velocity.real, "vy": velocity.imag, "yaw": wrap(table["yaw"] + move.yaw)}
    rows["x"], rows["y"], rows["travel"], rows["id"] = place.real, place.imag, table["travel"], table["id"]
    scaled = np.array([moved.get(name, table[name]) * scale for name, scale in SCALES.items()])
    rows.view("<i2").reshape(-1, TRACK.itemsize // 2)[:, -len(SCALES) :] = np.rint(scaled.T.clip(-LARGEST, LARGEST))
    return rows.tobytes()


def packed_shadows(shading: Grid, move: Pose) -> dict[str, Any]:
    """Of a raster from `grid_images.shading`. What is in view is white."""
    level = 1 + (shading.values - PALEST) // SHADE
    channels = (np.interp(range(PALEST, BLACK, SHADE), list(BLUES), each) for each in zip(*BLUES.values(), strict=True))
    colours = [(255, 255, 255, 255), *((*map(round, rgb), 255) for rgb in zip(*channels, strict=True))]
    return _raster(np.where(shading.values > 0, level, 0), colours, shading, shading.resolution, move)


def packed_map(grid: Grid, colours: list[tuple[int, int, int, int]], move: Pose, budget: int) -> dict[str, Any]:
    """With larger cells if it is over `MOST_PIXELS`, or over the budget of bytes. Thin walls stay."""
    kinds, cell = np.isnan(grid.values).astype(np.uint8), grid.resolution
    kinds[grid.values >= 1] = 2
    while True:
        if max(kinds.shape) <= MOST_PIXELS:
            raster = _raster(kinds, colours, grid, cell, move)
            if len(raster["image"]) <= budget or kinds.size == 1:
                return raster
        kinds = np.pad(kinds, [(0, side % 2) for side in kinds.shape])
        kinds, cell = np.maximum.reduce([kinds[row::2, column::2] for row in (0, 1) for column in (0, 1)]), 2 * cell


def _raster(indices: np.ndarray, colours: list[Any], grid: Grid, cell: float, move: Pose) -> dict[str, Any]:
    """A PNG whose first row has the lowest y, with the pose of its corner."""
    image, file = Image.fromarray(indices.astype(np.uint8)), io.BytesIO()
    image.putpalette(bytes(part for colour in colours for part in colour[:3]))
    image.save(file, "PNG", transparency=bytes(colour[3] for colour in colours))
    corner = move @ Pose(complex(*grid.origin), grid.yaw)
    return {"pose": numbers_of(corner), "cell": cell, "image": f"data:image/png;base64,{text_of(file.getvalue())}"}


def document(title: str, data: dict[str, Any]) -> str:
    """Each script stays a module of its own: an import map holds its text under its name, so no bundler is needed."""
    source = {each.name: each for each in (files("pmbm_tracker.view.page") / "source").iterdir()}
    scripts = sorted(name for name in source if name.endswith(".js"))
    modules = {
        f"replay/{name}": f"data:text/javascript;base64,{text_of(source[name].read_bytes())}" for name in scripts
    }
    return Template(source["page.html"].read_text("utf-8")).substitute(
        title=html.escape(printable(title)),
        style=f"<style>\n{source['page.css'].read_text('utf-8')}</style>",
        modules=f'<script type="importmap">{json.dumps({"imports": modules})}</script>',
        data=f'<script id="run" type="application/json">{_inert(data)}</script>',
    )


def _inert(data: dict[str, Any]) -> str:
    """JSON in which no name can end the element that holds it."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
