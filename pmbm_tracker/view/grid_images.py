"""What RViz shows of the grids: the undetected intensity as light and shadow, and the forecast as an orange cloud.

Positions are complex numbers, x + iy.
"""

from typing import Any

import numpy as np

from pmbm_tracker.arrays import Floats, Ints, Places
from pmbm_tracker.result import Grid

PALEST, DARKEST = 26, 66
"""Per cent of black in a shadow: where there is next to nobody, and where nobody has looked. What is in view has 0."""
DECADES, TOP = 3.0, 1 / 3
"""The greys span so many powers of ten, up to this share of the intensity where nobody has looked. That intensity
sags a little near the edge of the view, which would show as a rim."""
MOST_PIXELS, MOST_SPLIT = 520, 4
"""Along a side of the picture, and along a side of one cell of the intensity."""
ORANGE = 0xFF7800
OPACITY = 0.85
"""Of the forecast where it is certain."""
FAINTEST = 0.01
"""The forecast is drawn where it is this much above that of space where nobody has looked."""
FADE = 8
"""Cells over which it fades out towards the rim of its raster, so that no cloud has a straight edge."""


def pixels_per_cell(undetected: Grid) -> int:
    """The edge of a shadow is known more finely than the intensity, so each cell is split along each side."""
    return min(max(MOST_PIXELS // len(undetected.values), 1), MOST_SPLIT)


def shading(undetected: Grid, p_d: Grid, unknown: float) -> Grid:
    """Per cent of black, on the raster of `p_d`. `unknown` is the intensity where nobody has looked."""
    unknown = unknown or undetected.values.max() or 1.0
    level = np.clip(1 + np.log10(undetected.values / (TOP * unknown) + 1e-9) / DECADES, 0, 1)
    grey, split = PALEST + 0.5 + (DARKEST - PALEST) * level.astype(np.float32), len(p_d.values) // len(level)
    grey = _split_rows(_split_rows(grey.T, split, np.float32).T, split, np.int8)
    grey *= p_d.values <= p_d.values.max() / 2
    return Grid(grey, p_d.resolution, p_d.origin, p_d.yaw)


def cloud(forecast: Grid, unknown: float) -> tuple[Places, Ints]:
    """The middles and 0xAARRGGBB colours of the cells that show a forecast. `unknown` is its value in unknown space."""
    least = unknown + FAINTEST
    rows, columns = (forecast.values > least).nonzero()
    to_rim = np.min([rows, columns, len(forecast.values) - 1 - np.maximum(rows, columns)], axis=0)
    strength = ((forecast.values[rows, columns] - least) / (1 - least)) ** 0.8 * np.minimum(to_rim / FADE, 1)
    alpha = np.rint(255 * OPACITY * strength).astype(np.uint32)
    places = complex(*forecast.origin) + forecast.resolution * (columns + 0.5 + 1j * (rows + 0.5))
    return places, alpha << 24 | ORANGE


def _split_rows(values: Floats, split: int, kind: type) -> Any:
    """Each row as so many thinner ones, by linear interpolation."""
    values = np.ascontiguousarray(values)
    slopes = np.diff(values, axis=0, prepend=values[:1], append=values[-1:])
    result: Any = np.empty((len(values), split, values.shape[1]), kind)
    for part in range(split):
        offset = (part + 0.5) / split - 0.5
        result[:, part] = values + offset * (slopes[:-1] if offset < 0 else slopes[1:])
    return result.reshape(-1, values.shape[1])
