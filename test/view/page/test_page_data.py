"""What the replay page holds. How it behaves is tested in test/browser."""

import base64
import io
import json
import re
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from input_bags import LASER, TF, write_bag
from input_messages import EPOCH, laser, tf
from input_sites import SITE, visitors, write_room
from PIL import Image

from pmbm_tracker import Settings, Tracker
from pmbm_tracker.cli import main
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.recordings.tables import read_table
from pmbm_tracker.result import Grid
from pmbm_tracker.view.overview import MOST_CELLS
from pmbm_tracker.view.page import packing, walks, writer
from pmbm_tracker.view.page.writer import Thinned


def data_of(path):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', Path(path).read_text("utf-8"))[1])


def table(data, name, dtype):
    return np.frombuffer(base64.b64decode(data[name]), dtype)


@pytest.mark.parametrize("smooth", [[], ["--smooth"]])
def test_a_bag_with_a_localiser_gives_a_page_in_the_map_frame_with_every_track(tmp_path, monkeypatch, smooth):
    monkeypatch.chdir(tmp_path)
    entries = [("/tf_static", TF, EPOCH, tf(EPOCH, "odom", "laser", 1.0))]
    for number, scan in enumerate(visitors()):
        entries += [("/tf", TF, scan.stamp, tf(scan.stamp, "map", "odom", 4e6, 0.0, 0.0))] * (number > 20)
        entries.append(("/scan", LASER, scan.stamp, laser(scan)))
    write_bag(tmp_path / "in.bag", entries)
    write_room(tmp_path / "room.yaml", 4e6 + 1)
    assert main(["track", "in.bag", "--plot", "run.html", "--out", "t.csv", "--map", "room.yaml", *smooth]) == 0
    data, expected = data_of("run.html"), read_table("t.csv", ["id", "x", "y", "vy"])
    frames, tracks = table(data, "frames", packing.FRAME), table(data, "tracks", packing.TRACK)
    assert (data["frame"], data["notes"], len(frames), len(data["maps"])) == ("map", [], 80, 1)
    in_map = tracks["x"] + 1j * tracks["y"] - np.repeat(frames["site"][:, :2] @ (1, 1j), frames["tracks"])
    assert in_map - 4e6 == pytest.approx(expected["x"] + 1j * expected["y"], abs=1e-3)
    assert tracks["id"].tolist() == expected["id"].tolist()
    assert tracks["vy"] / 100 == pytest.approx(expected["vy"], abs=0.006)


def test_no_name_becomes_an_element_and_nothing_is_fetched(tmp_path):
    name = "</script><!--<img src=x>$data"
    (tmp_path / "site.yaml").write_text(SITE.replace("door", json.dumps(name)))
    tracker, tags = Tracker(Settings(site_file=str(tmp_path / "site.yaml"))), []
    writer.write_page(tmp_path / "run.html", f"</title>{name}", visitors()[:5], tracker, name)
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed((tmp_path / "run.html").read_text("utf-8"))
    assert [tag for tag, _ in tags if tag in ("script", "img")] == ["script"] * 3
    assert [each[key] for _, each in tags for key in each.keys() & {"src", "href"}] == ["data:,"]
    assert data_of(tmp_path / "run.html")["site"]["shapes"][0]["name"] == name


def test_a_run_that_does_not_fit_is_thinned_and_says_so_and_keeps_its_counts(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "BUDGETS", dict.fromkeys(writer.BUDGETS, 9000))
    monkeypatch.setattr(walks, "MOST_FIXES", 50)
    (tmp_path / "site.yaml").write_text(SITE)
    writer.write_page(tmp_path / "run.html", "", visitors(), Tracker(Settings(site_file=str(tmp_path / "site.yaml"))))
    data = data_of(tmp_path / "run.html")
    assert np.diff(table(data, "frames", packing.FRAME)["time"]) == pytest.approx(0.2, abs=1e-4)
    assert all(len(json.dumps(data[name])) <= 9000 for name in ("tracks", "foreground", "scans", "shadows"))
    assert ("thinned" in data["notes"][0], "tracks every 0.2 s" in data["notes"][0]) == (True, True)
    assert "Estimates for new shapes cover only" in data["notes"][1]
    assert data["site"]["shapes"][0]["totals"] == {"forward": 1, "backward": 2}


@pytest.mark.parametrize(
    ("stamps", "expected"),
    [([0, 2, 4, 6, 8.5], []), ([0, 0.1, 0.2, 0.9, 4, 4.1], [(4, 3.1)]), ([50, 50.1, 50.2, 3, 3.1], [(3, -47.2)])],
    ids=["a slow lidar", "a pause", "a step back"],
)
def test_a_gap_is_a_long_time_without_scans_for_that_lidar(tmp_path, stamps, expected):
    scans = [replace(scan, stamp=EPOCH + stamp) for scan, stamp in zip(visitors(), stamps, strict=False)]
    writer.write_page(tmp_path / "run.html", "", scans, Tracker())
    assert [(gap["scan"], round(gap["seconds"], 3)) for gap in data_of(tmp_path / "run.html")["gaps"]] == expected


def test_a_page_at_every_limit_is_under_50_mb():
    packed = 13 * walks.MOST_FIXES + 4 * writer.MOST_EVENTS + 4 * MOST_CELLS
    assert sum(writer.BUDGETS.values()) + packed * 4 / 3 < 48e6


def test_thinning_keeps_an_even_sample_of_the_whole_series():
    series = Thinned(100, lambda _: 1)
    for number in range(1000):
        series.offer(lambda number=number: number)
    assert series.items == list(range(0, 1000, 16))


def test_a_large_map_gets_larger_cells_and_keeps_its_thin_walls():
    values = np.zeros((5000, 11), np.float32)
    values[4001] = 1
    raster = packing.packed_map(Grid(values, 0.05, (0, 0)), packing.MAP_COLOURS, Pose(), 10**6)
    pixels = np.asarray(Image.open(io.BytesIO(base64.b64decode(raster["image"].partition(",")[2]))))
    assert (raster["cell"], pixels.shape, np.flatnonzero(pixels[:, 0]).tolist()) == (0.2, (1250, 3), [1000])
