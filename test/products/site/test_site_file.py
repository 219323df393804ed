"""Site files and maps: what they mean, however they were saved, and what is said of a bad one."""

import codecs
import math
import re
from pathlib import Path

import numpy as np
import pytest
from input_sites import write_map

from pmbm_tracker import InputError
from pmbm_tracker.products.site.maps import read_map, values_at
from pmbm_tracker.products.site.site_file import read_site

TEXT = """\
frame: map  # Büro
map: maps/office.yaml
ignore:
  - [[0, 0], [2, 0], [2, 1]]
lines:
  Tür: [[0.5, -1], [3.5, 2]]
zones:
  desk: [[1, 1], [3, 1], [3, 2], [1, 2]]
"""
SAVED = {
    "plain": TEXT.encode(),
    "Notepad": codecs.BOM_UTF8 + TEXT.replace("\n", "\r\n").encode(),
    "PowerShell": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "ANSI": TEXT.encode("cp1252"),
    "old Mac": TEXT.replace("\n", "\r").encode(),
    "tabs": TEXT.replace("  ", "\t").encode(),
    "backslashes": TEXT.replace("/", "\\").encode(),
    "pasted from a page": TEXT.replace("  ", "\u00a0\u00a0").replace("-1", "\u22121").encode(),
    "curly quotes": TEXT.replace("frame: map", "frame: \u201cmap\u201d").encode(),
    "markers": f"%YAML 1.1\n---\nversion: 1\n{TEXT}...\n".encode(),
    "blocks": TEXT.replace(" [[0.5, -1], [3.5, 2]]", "\n  - - 5e-1\n    - -1\n  - ['3.5', +2.]").encode(),
    "merged": TEXT.replace("zones:\n", "zones:\n  <<: {desk: [[0, 0], [9, 0], [9, 9]]}\n").encode(),
    "closed polygon": TEXT.replace("[1, 2]]", "[1, 2], [1, 1]]").rstrip().encode(),
}


@pytest.fixture
def path(tmp_path):
    (tmp_path / "maps").mkdir()
    write_map(tmp_path / "maps" / "office.yaml", [[0, 254]])
    return tmp_path / "site.yaml"


@pytest.mark.parametrize("way", SAVED)
def test_a_site_reads_the_same_however_it_was_saved(path, way):
    path.write_bytes(SAVED[way])
    site = read_site(path)
    assert (site.frame, site.map.grid.values.tolist()) == ("map", [[1, 0]])
    assert {name: (line.start, line.end) for name, line in site.lines.items()} == {"Tür": (0.5 - 1j, 3.5 + 2j)}
    assert site.zones["desk"].corners == [1 + 1j, 3 + 1j, 3 + 2j, 1 + 2j]
    assert site.ignores(np.array([1.5 + 0.2j, 0.5 + 0.8j])).tolist() == [True, False]


def test_the_example_in_the_docs_is_a_site(path):
    docs = (Path(__file__).parents[3] / "docs" / "site.md").read_text(encoding="utf-8")
    for name in ("office.yaml", "keepout.yaml"):
        write_map(path.with_name(name), [[0]])
    path.write_text(re.findall(r"```yaml\n(.*?)```", docs, re.DOTALL)[0], encoding="utf-8")
    site = read_site(path)
    assert (list(site.lines), list(site.zones), len(site.ignored), len(site.masks)) == (["door"], ["desk"], 1, 1)


def test_names_stay_as_typed_and_an_empty_file_is_an_empty_site(path):
    path.write_text("lines:\n" + "".join(f"  {name}: [[0, 0], [1, 0]]\n" for name in ("no", "007", "1.10")) + "zones:")
    assert list(read_site(path).lines) == ["no", "007", "1.10"]
    path.write_text("# Nothing yet.\n")
    assert (read_site(path).frame, read_site(path).lines) == ("", {})


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("zones:", "zone:", 7, "did you mean 'zones'"),
        ("[3.5, 2]]", "[3.5, 2]", 6, "not valid YAML"),
        ("[3.5, 2]]", "[3,5, 2]]", 6, "the decimal mark is a point"),
        ("[3.5, 2]]", "[3.5, two]]", 6, "must be a number"),
        ("[3.5, 2]]", "[3.5, .nan]]", 6, "must be a number"),
        ("[3.5, 2]]", "[3.5, 1e30]]", 6, "from the origin"),
        ("[3.5, 2]]", "[0.5, -1]]", 6, "its two points are the same"),
        ("[3.5, 2]]", "[3.5, 2], [4, 4]]", 6, "two points, not 3"),
        ("[3, 1], [3, 2]", "[3, 2], [3, 1]", 8, "its edges cross"),
        ("[2, 1]]", "[3, 0]]", 4, "on one line"),
        ("zones:", "  Tür: [[0, 0], [1, 1]]\nzones:", 7, "twice"),
        ("office", "lobby", 2, "lobby.yaml does not exist"),
        ("frame:", "min_dwell: -1\nframe:", 1, "0 or more seconds"),
        ("frame:", "min_dwell: 2 s\nframe:", 1, "min_dwell must be a number"),
        ("frame:", "min_dwell:\n  dsek: 2\nframe:", 2, "'dsek', which is not among the zones"),
        ("frame:", "version: 2\nframe:", 1, "of version 2"),
    ],
)
def test_a_bad_site_gets_its_line_and_cause(path, old, new, line, cause):
    path.write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=f"site.yaml, line {line}: .*{cause}"):
        read_site(path)


@pytest.mark.parametrize(("typed", "seconds"), [("", [0, 0]), ("1.5", [1.5, 1.5]), ("{B: 5}", [0, 5])])
def test_min_dwell_is_for_every_zone_or_for_those_that_it_names(path, typed, seconds):
    path.write_text(f"min_dwell: {typed}\nzones: {{A: &a [[0, 0], [1, 0], [1, 1]], B: *a}}")
    assert list(map(read_site(path).min_dwell_in, "AB")) == seconds


@pytest.mark.parametrize("typed", ["3", "{map: 3}"])
def test_a_key_that_is_indented_among_the_zones_is_said_to_be_but_a_zone_may_have_its_name(path, typed):
    zones = "zones:\n  map: [[0, 0], [1, 0], [1, 1]]\n"
    path.write_text(zones)
    assert list(read_site(path).zones) == ["map"]
    path.write_text(f"{zones}  min_dwell: {typed}\n")
    with pytest.raises(InputError, match="line 3: min_dwell is indented"):
        read_site(path)


def test_a_polygons_edges_may_touch(path):
    ring = [[0, 0], [4, 0], [4, 4], [0, 4], [0, 0], [1, 1], [1, 3], [3, 3], [3, 1], [1, 1]]
    path.write_text(f"zones: {{ring: {(np.array(ring) + [5e5, 4e6]).tolist()}}}")
    zone, corner = read_site(path).zones["ring"], 5e5 + 4e6j
    assert (zone.area, zone.holds(corner + 2 + 0.5j), zone.holds(corner + 2 + 2j)) == (12, True, False)
    assert zone.distance(corner + 2 + 2j) == 1


def test_a_caller_can_go_on_without_a_file_that_is_missing(path):
    path.write_text(TEXT.replace("office", "lobby"), encoding="utf-8")
    missing = []
    site = read_site(path, missing.append)
    assert (site.map, list(site.zones), len(missing)) == (None, ["desk"], 1)


@pytest.mark.parametrize("suffix", [".pgm", ".png"])
@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, [1, math.nan, math.nan, 0]),
        ({"negate": 1}, [0, math.nan, 1, 1]),
        ({"free_thresh": 0.25}, [1, math.nan, 0, 0]),
        ({"mode": "scale", "free_thresh": 0.2, "occupied_thresh": 1.0}, [1, 0.51, 0, 0]),
        ({"mode": "raw"}, [0, 1, math.nan, math.nan]),
    ],
)
def test_greys_mean_what_they_mean_to_map_server(tmp_path, suffix, keys, expected):
    grid = read_map(write_map(tmp_path / "m.yaml", [[0, 100, 205, 254]], suffix=suffix, **keys)).grid
    assert grid.values[0].tolist() == pytest.approx(expected, nan_ok=True)


def test_the_origin_is_the_lower_left_corner_and_its_yaw_turns_the_map(tmp_path):
    grid = read_map(write_map(tmp_path / "m.yaml", [[0, 254], [254, 254]], 1.0, (10, 20, math.pi / 2))).grid
    places = np.array([8.5 + 20.5j, 9.5 + 20.5j, 8.5 + 21.5j, 10.5 + 20.5j])
    assert values_at(grid, places).tolist() == pytest.approx([1, 0, 0, math.nan], nan_ok=True)


@pytest.mark.parametrize(
    "image",
    [
        b"P5\r\n# GIMP\r\n2 1\r\n255\r\n\0\xfe",
        b"P6\r\n2 1\r\n255\r\n\0\0\0\xfe\xfe\xfe",
        b"P5 2 1 255\n\n\xfe",
        b"P2\n# CREATOR: GIMP\n2 1\n255\n0 254\n",
        b"P5\n2 1\n65535\n\0\0\xfe\xfe",
        b"P5 2 1 15\n\0\x0f",
    ],
)
def test_every_kind_of_pgm_is_read(tmp_path, image):
    path = write_map(tmp_path / "m.yaml", [[9]])
    path.with_suffix(".pgm").write_bytes(image)
    assert read_map(path).grid.values.tolist() == [[1, 0]]


def test_a_transparent_pixel_is_unknown(tmp_path):
    path = write_map(tmp_path / "m.yaml", [[[0, 0, 0, 255], [0, 0, 0, 0]]], suffix=".png")
    assert read_map(path).grid.values[0].tolist() == pytest.approx([1, math.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("keys", "image", "said"),
    [
        ({"negate": None}, None, "line 1: a map file must have negate"),
        ({"resolution": 0}, None, "line 2: resolution must be"),
        ({"origin": (0, 0)}, None, "line 3: origin must be"),
        ({"image": "gone.pgm"}, None, "line 1: .*gone.pgm does not exist"),
        ({}, b"P5\n20 20\n255\n\0", "line 1: image: cannot read .* cut short"),
        ({}, b"P2 2 1 255 0 white", "line 1: image: cannot read"),
        ({}, b"P5 99999 99999 255 ", "must have from 1 to"),
        ({}, b"hello", "is not a PGM or PNG image"),
    ],
)
def test_a_bad_map_gets_its_line_and_cause(tmp_path, keys, image, said):
    path = write_map(tmp_path / "m.yaml", [[0]], **keys)
    if image:
        path.with_suffix(".pgm").write_bytes(image)
    with pytest.raises(InputError, match=said):
        read_map(path)


def test_a_keepout_mask_is_not_turned_by_its_yaw_as_in_nav2(tmp_path):
    write_map(tmp_path / "keepout.yaml", [[254, 0]], 1.0, (10, 20, math.pi / 2))
    (tmp_path / "site.yaml").write_text("ignore: keepout.yaml")
    assert read_site(tmp_path / "site.yaml").ignores(np.array([11.5 + 20.5j, 9.5 + 21.5j])).tolist() == [True, False]


def test_a_keepout_mask_hides_its_black_cells_only(tmp_path):
    write_map(tmp_path / "keepout.yaml", [[0, 150, 254]], 1.0, mode="scale")
    (tmp_path / "site.yaml").write_text("ignore: keepout.yaml")
    ignored = read_site(tmp_path / "site.yaml").ignores(np.arange(-1, 3) + 0.5 + 0.5j)
    assert ignored.tolist() == [False, True, False, False]
