"""Maps and keepout masks, as Nav2's map_server reads them: a YAML file and the image that it names."""

import cmath
import re
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pmbm_tracker.arrays import Floats, Mask, Places
from pmbm_tracker.errors import InputError
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.result import Grid
from pmbm_tracker.yaml_file import MissingFile, YamlFile, present

MOST_CELLS = 36_000_000
"""300 m square at 5 cm."""
MODES = ("trinary", "scale", "raw")

_REQUIRED = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_PNM_HEADER = re.compile(rb"P([2356])" + 3 * rb"(?:\s|#[^\r\n]*[\r\n])+(\d{1,9})" + rb"(?:\r\n|\s)")
_NEGATE = dict.fromkeys(("1", "true", "yes", "on"), True) | dict.fromkeys(("0", "false", "no", "off"), False)


class MapFile(NamedTuple):
    grid: Grid
    """Occupancy from 0 to 1, and NaN for unknown."""
    path: Path
    image: Path
    name: str
    """The path as the user wrote it."""


def read_map(path: Path, name: str = "") -> MapFile:
    """Other programs add keys of their own to these files, so unknown ones are passed over."""
    file = YamlFile(path, "map file")
    entries = present({key.lower(): node for key, node in file.entries(file.root, "a map file").items()})
    if missing := [key for key in _REQUIRED if key not in entries]:
        raise file.error(file.root, f"a map file must have {', '.join(missing)}")
    resolution, occupied, free = (file.number(entries[key], key) for key in ("resolution", *_REQUIRED[-2:]))
    origin = [file.number(each, "origin") for each in file.items(entries["origin"], "origin", "[x, y, yaw]")]
    mode = file.text(entries["mode"], "mode").lower() if "mode" in entries else MODES[0]
    negate = file.text(entries["negate"], "negate").lower()
    for key, holds, rule in (
        ("resolution", 1e-4 <= resolution <= 100, "metres a pixel, from 0.0001 to 100"),
        ("origin", len(origin) == 3, "[x, y, yaw], with a point as the decimal mark"),
        ("mode", mode in MODES, f"one of {', '.join(MODES)}"),
        ("negate", negate in _NEGATE, "0 or 1"),
        ("occupied_thresh", 0 <= occupied <= 1, "from 0 to 1"),
        ("free_thresh", 0 <= free <= occupied or mode == "raw", "from 0 to occupied_thresh"),
    ):
        if not holds:
            raise file.error(entries[key], f"{key} must be {rule}")
    image = file.file(entries["image"], "image")
    with file.blaming(entries["image"], "image"):
        grey, opaque = _read_image(image)
    values = _occupancy_by_grey(mode, _NEGATE[negate], free, occupied)[grey]
    if mode != "raw":
        values[~opaque] = np.nan
    return MapFile(Grid(values[::-1], resolution, (origin[0], origin[1]), origin[2]), path, image, name or str(path))


def values_at(grid: Grid, points: Places) -> Floats:
    """The values of the cells that hold these points, and NaN for those off the grid."""
    cells = (points - complex(*grid.origin)) * cmath.rect(1 / grid.resolution, -grid.yaw)
    rows, columns = grid.values.shape
    on_grid = (cells.real >= 0) & (cells.real < columns) & (cells.imag >= 0) & (cells.imag < rows)
    values = np.full(points.shape, np.nan)
    values[on_grid] = grid.values[cells.imag[on_grid].astype(int), cells.real[on_grid].astype(int)]
    return values


def kept_out(mask: Grid, points: Places) -> Mask:
    """Nav2 keeps a robot out of a mask's occupied cells. Lesser values only make a place costly."""
    return values_at(mask, points) >= 1


def placed(grid: Grid, pose: Pose) -> Grid:
    """The grid in the frame in which its own has this pose."""
    corner = pose @ Pose(complex(*grid.origin), grid.yaw)
    return Grid(grid.values, grid.resolution, (corner.shift.real, corner.shift.imag), corner.yaw)


def _occupancy_by_grey(mode: str, negate: bool, free: float, occupied: float) -> Floats:
    """(256,) what each grey stands for."""
    grey = np.arange(256)
    if mode == "raw":
        return np.where(grey <= 100, grey / 100, np.nan).astype(np.float32)
    level = grey / 255 if negate else 1 - grey / 255
    between = np.round((level - free) / max(occupied - free, 1e-9), 2) if mode == "scale" else np.nan
    return np.where(level <= free, 0.0, np.where(level >= occupied, 1.0, between)).astype(np.float32)


def _read_pnm(path: Path) -> np.ndarray | None:
    """(rows, columns, channels) of a PGM or PPM, and None for any other file.

    Pillow misreads those whose header has Windows' line ends. That of Ubuntu 22.04 also refuses those in ASCII, and
    misreads those whose white is not 255.
    """
    with path.open("rb") as file:
        if not (header := _PNM_HEADER.match(file.read(65536))):
            return None
        kind, width, height, white = map(int, header.groups())
        if not (0 < width * height <= MOST_CELLS and 0 < white < 65536):
            raise ValueError(f"it must have from 1 to {MOST_CELLS} pixels, and a white from 1 to 65535")
        file.seek(header.end())
        count = width * height * (3 if kind in (3, 6) else 1)
        data = file.read(8 * count + 65536)
    if kind in (2, 3):
        pixels = np.array(re.sub(rb"#[^\r\n]*", b"", data).split()[:count]).astype(np.float32)
    else:
        size = 1 if white < 256 else 2
        pixels = np.frombuffer(data, f">u{size}", min(len(data) // size, count)).astype(np.float32)
    if len(pixels) < count:
        raise ValueError("it is cut short")
    return np.rint(np.nan_to_num(pixels).clip(0, white) * (255 / white)).astype(np.uint8).reshape(height, width, -1)


def _read_image(path: Path) -> tuple[np.ndarray, Mask]:
    """Each pixel's grey, from 0 to 255, and whether it is opaque."""
    from PIL import Image  # Only a map needs it.

    try:
        if (pixels := _read_pnm(path)) is not None:
            grey = pixels[..., 0] if pixels.shape[2] == 1 else np.asarray(Image.fromarray(pixels).convert("L"))
            return grey, np.ones(grey.shape, bool)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            with Image.open(path, formats=("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")) as image:
                if image.width * image.height > MOST_CELLS:
                    raise ValueError(f"it has over {MOST_CELLS} pixels")
                if image.mode.startswith("I"):  # 16 bits, which Pillow would clip and not scale.
                    grey = np.rint(np.asarray(image).clip(0, 65535) / 257).astype(np.uint8)
                    return grey, np.ones(grey.shape, bool)
                pixels = np.asarray(image.convert("RGBA").convert("LA"))
                return pixels[..., 0], pixels[..., 1] == 255
    except FileNotFoundError:
        raise MissingFile(f"{path} does not exist") from None
    except Image.UnidentifiedImageError:
        raise InputError(f"{path} is not a PGM or PNG image") from None
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
