"""What RViz shows of the grids: the undetected intensity as light and shadow, and the forecast as an orange cloud.

Positions are complex numbers, x + iy.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from pmbm_tracker.arrays import Floats, Ints, Mask, Places
from pmbm_tracker.result import Grid

PALEST, UNKNOWN, BLACK = 26, 66, 100
"""Per cent of black in a shadow: where there is next to nobody, where nobody has looked, and where someone is known to
hide. What is in view has 0."""
DECADES, TOP = 3.0, 1 / 3
"""The greys span so many powers of ten, up to this share of the intensity where nobody has looked. That intensity
sags a little near the edge of the view, which would show as a rim."""
SUSPECTED, HIDING = 2.5, 10.0
"""A shadow turns from the grey of unknown space to black between these multiples of that space's intensity."""
SPOT, BLUR = 5, 2.0
"""Cells: the side of the largest spot that is levelled, and the standard deviation of the blur."""
RING = np.pad(np.zeros((SPOT, SPOT), bool), 1, constant_values=True)
LIKELY = 0.6
"""The probability from which a spot is shown. By its looks alone, a still surface is someone with at most 0.5."""
MOST_PIXELS, MOST_SPLIT = 520, 4
"""Along a side of the picture, and along a side of one cell of the intensity."""
ORANGE = 0xFF7800
OPACITY = 0.85
"""Of the forecast where it is certain."""
FAINTEST = 0.01
"""The forecast is drawn where it is this much above that of space where nobody has looked."""
FLECK = 100
"""Cells. Furniture makes patches of forecast up to this size. They are left out unless someone is `LIKELY` there."""
FADE = 8
"""Cells over which it fades out towards the rim of its raster, so that no cloud has a straight edge."""


def pixels_per_cell(undetected: Grid) -> int:
    """The edge of a shadow is known more finely than the intensity, so each cell is split along each side."""
    return min(max(MOST_PIXELS // len(undetected.values), 1), MOST_SPLIT)


def smoothed(undetected: Grid, unknown: float) -> Floats:
    """The values of an undetected intensity, without their speckle. `unknown` is that where nobody has looked.

    Each piece of furniture has some chance of being someone, on so small a spot that the intensity there is high. Such
    a spot is levelled with its surroundings unless it is `LIKELY` someone. The particles of hidden people are blurred.
    """
    from scipy import ndimage  # Only a picture needs it, and it slows every start.

    values = undetected.values
    if not unknown:  # Objects are then born only at given places, which are spots too.
        return values
    levelled = np.minimum(values, ndimage.minimum_filter(ndimage.maximum_filter(values, footprint=RING), SPOT))
    in_spot = ndimage.uniform_filter(values - levelled, SPOT) * (SPOT * undetected.resolution) ** 2
    values = np.where(in_spot > LIKELY, values, levelled)
    blurred, plain = ndimage.gaussian_filter(values, BLUR, truncate=2.0), SUSPECTED * unknown
    return np.where((blurred > plain) & (values > TOP * unknown), blurred, values.clip(max=plain))


def evened(undetected: Grid, p_d: Grid, unknown: float) -> Grid:
    """For a picture with a scale: `smoothed`, and with no part of the floor in view darker than half of it is."""
    values, in_view = smoothed(undetected, unknown), _in_view(p_d)
    if unknown and in_view.any():
        values[in_view] = values[in_view].clip(max=np.median(values[in_view]))
    return replace(undetected, values=values)


def shading(undetected: Grid, p_d: Grid, unknown: float) -> Grid:
    """Per cent of black, on the raster of `p_d`. `unknown` is the intensity where nobody has looked."""
    ratios = smoothed(undetected, unknown) / (unknown or undetected.values.max() or 1.0)
    steps, greys = np.log([TOP / 10**DECADES, TOP, SUSPECTED, HIDING]), [PALEST, UNKNOWN, UNKNOWN, BLACK]
    grey, split = (
        0.5 + np.interp(np.log(ratios + 1e-9), steps, greys).astype(np.float32),
        len(p_d.values) // len(ratios),
    )
    grey = _split_rows(_split_rows(grey.T, split, np.float32).T, split, np.int8)
    grey *= ~_in_view(p_d)
    return Grid(grey, p_d.resolution, p_d.origin, p_d.yaw)


def cloud(forecast: Grid, unknown: float) -> tuple[Places, Ints]:
    """The middles and 0xAARRGGBB colours of the cells that show a forecast. `unknown` is its value in unknown space."""
    from scipy import ndimage

    least = unknown + FAINTEST
    patches, _ = ndimage.label(forecast.values > least)
    is_shown = np.bincount(patches.ravel()) > FLECK
    is_shown[patches[forecast.values > LIKELY]], is_shown[0] = True, False
    rows, columns = is_shown[patches].nonzero()
    to_rim = np.min([rows, columns, len(forecast.values) - 1 - np.maximum(rows, columns)], axis=0)
    strength = ((forecast.values[rows, columns] - least) / (1 - least)) ** 0.8 * np.minimum(to_rim / FADE, 1)
    alpha = np.rint(255 * OPACITY * strength).astype(np.uint32)
    places = complex(*forecast.origin) + forecast.resolution * (columns + 0.5 + 1j * (rows + 0.5))
    return places, alpha << 24 | ORANGE


def _in_view(p_d: Grid) -> Mask:
    return p_d.values > p_d.values.max() / 2


def _split_rows(values: Floats, split: int, kind: type) -> Any:
    """Each row as so many thinner ones, by linear interpolation."""
    values = np.ascontiguousarray(values)
    slopes = np.diff(values, axis=0, prepend=values[:1], append=values[-1:])
    result: Any = np.empty((len(values), split, values.shape[1]), kind)
    for part in range(split):
        offset = (part + 0.5) / split - 0.5
        result[:, part] = values + offset * (slopes[:-1] if offset < 0 else slopes[1:])
    return result.reshape(-1, values.shape[1])
