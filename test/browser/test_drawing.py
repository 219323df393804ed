"""Making a site on the replay page: record, draw, download."""

import json
from dataclasses import replace

import numpy as np
import pytest
from input_bags import LASER, write_bag
from input_messages import laser
from input_sites import SITE, visitors, write_map, write_room
from test_replay import PHONE

from pmbm_tracker.cli import main
from pmbm_tracker.geometry.pose import Pose


def near(*places):
    return pytest.approx(list(places), abs=0.06)


def ends(line):
    return [line.start, line.end]


def test_a_drawn_site_is_downloaded_and_track_then_counts_what_the_page_estimated(show, folder, tmp_path):
    viewer = show(folder / "bare.html").survey()
    viewer.page.click("[data-tool=line]")
    viewer.click(1, 4)
    viewer.rename("#lines", "door")
    viewer.page.click("[data-tool=zone]")
    viewer.click(1 + 1j, 4 + 1j, 4 + 2.2j, 1 + 2.2j, 1 + 1j)
    viewer.page.click("[data-tool=ignore]")
    viewer.drag(5 - 4j, 5.5 - 3j)
    estimates, site = viewer.table(), viewer.download(tmp_path)
    assert (site.frame, ends(site.lines["door"])) == ("laser", near(1, 4))
    assert site.ignored[0].corners == near(5 - 4j, 5.5 - 4j, 5.5 - 3j, 5 - 3j)

    arguments = "--site", tmp_path / "site.yaml", "--stats", tmp_path / "s.json"
    assert main(list(map(str, ("track", folder / "in.bag", *arguments)))) == 0
    stats = json.loads((tmp_path / "s.json").read_text())
    assert stats["lines"] == {"door": {"forward": 1, "backward": 2}}
    assert estimates == {"door": ["≈ 1", "≈ 2"], "zone_1": ["≈ 3", f"≈ {stats['zones']['zone_1']['seconds']:.1f}"]}


def test_shapes_are_moved_reshaped_reversed_deleted_and_brought_back(show, folder, tmp_path):
    viewer = show(folder / "site.html").survey()
    viewer.click(1.5)
    viewer.drag(1.5, 1.5 - 0.5j)
    viewer.drag(4 - 0.5j, 3 - 0.5j)
    viewer.page.click("#flip")
    assert viewer.table()["door"] == ["≈ 1", "≈ 1"]
    viewer.click(3 + 1.5j)
    viewer.drag(2.5 + 2.2j, 2.5 + 3j)
    viewer.drag(3 + 1.5j, 4 + 1.5j)
    site = viewer.download(tmp_path)
    assert ends(site.lines["door"]) == near(3 - 0.5j, 1 - 0.5j)
    assert site.zones["desk"].corners == near(2 + 1j, 5 + 1j, 5 + 2.2j, 3.5 + 3j, 2 + 2.2j)
    viewer.drag(3.5 + 3j, 5 + 2.2j)
    assert len(viewer.download(tmp_path).zones["desk"].corners) == 4
    viewer.page.click("#delete")
    assert list(viewer.table()) == ["door"]
    viewer.press(*["Control+z"] * 7)
    assert viewer.table() == {"door": ["1", "2"], "desk": ["3", "3.0"]}
    viewer.press("Control+y", "Control+Shift+z", "Control+y", "Control+y")
    viewer.page.click("#redo")
    assert viewer.download(tmp_path).source.typed == site.source.typed


def test_unfinished_corners_are_never_lost_in_silence(show, folder, tmp_path):
    viewer, corners = show(folder / "bare.html").survey(), (2 + 2 * np.exp(2j * np.pi * np.arange(8) / 8)).tolist()
    viewer.press("z")
    assert not viewer.asks_before_leaving()
    viewer.click(*corners[:2])
    assert viewer.download(tmp_path).zones == {}
    assert ("lacks the shape" in viewer.text("#hint"), viewer.asks_before_leaving()) == (True, True)
    viewer.click(*corners[2:])
    for key in ("Escape", "l"):
        viewer.press(key)
        assert viewer.text("#hint") == "Undo brings back the 8 corners."
        viewer.press("Control+z")
    viewer.press("Control+z", "Control+z", "Control+y", "Control+y")
    assert viewer.download(tmp_path).zones["zone_1"].corners == near(*corners)
    assert not viewer.asks_before_leaving()
    viewer.rename("#zones", "half typed", "Shift")
    assert viewer.asks_before_leaving()
    viewer.press("Escape", "Control+z")
    assert (viewer.table(), viewer.page.is_disabled("#undo")) == ({}, True)


def test_escape_cancels_a_drag_enter_finishes_and_panning_moves_no_shape(show, folder, tmp_path):
    viewer = show(folder / "site.html").survey()
    before, centre = viewer.table(), viewer.centre
    viewer.drag(1.5, 1.5 - 1j)
    assert viewer.survey().centre == pytest.approx(centre + 1j, abs=0.05)
    viewer.click(3 + 1.5j)
    viewer.drag(1 + 1j, -1 + 3j, "Escape")
    viewer.press("z")
    viewer.drag(-1j, 3 - 3j, "Escape")
    assert (viewer.table(), viewer.survey().centre) == (before, pytest.approx(centre + 1j, abs=0.05))
    viewer.press("z")
    viewer.click(-1j, 3 - 1j, 3 - 3j, -3j)
    viewer.press("Enter")
    assert "zone_1" in viewer.table()
    assert viewer.download(tmp_path).zones["zone_1"].corners == near(-1j, 3 - 1j, 3 - 3j, -3j)


def test_keys_move_add_and_remove_one_corner(show, folder, tmp_path):
    viewer = show(folder / "site.html")
    viewer.press("s", "Shift+C", "Shift+ArrowUp", "Shift+ArrowUp")
    viewer.press("s", "c", "Delete", *["Shift+C"] * 4, "Shift+ArrowRight")
    viewer.press("c", "Shift+ArrowUp", "Shift+ArrowUp")
    site = viewer.download(tmp_path)
    assert ends(site.lines["door"]) == [1, 4 + 0.2j]
    assert site.zones["desk"].corners == [4 + 1j, 4.1 + 2.2j, 2.55 + 2.4j, 1 + 2.2j]


def test_what_the_tracker_would_refuse_cannot_be_made(show, folder, tmp_path):
    viewer = show(folder / "site.html").survey()
    viewer.click(3 + 1.5j)
    viewer.drag(1 + 1j, 5 + 1.6j)
    assert "would cross" in viewer.text("#hint")
    viewer.press("l")
    viewer.drag(-2j, 3 - 2j)
    for name, said in (("door", "of that name already"), (" ", "needs a name")):
        viewer.rename("#lines", name)
        assert said in viewer.text("#hint")
    site = viewer.download(tmp_path)
    assert (list(site.lines), site.zones["desk"].corners[0]) == (["door", "line_1"], 1 + 1j)


def test_a_name_is_typed_and_edited_and_no_key_acts_on_the_picture(show, folder, tmp_path):
    viewer = show(folder / "site.html")
    viewer.rename("#lines", "left Tür, hall r.", "Backspace")
    viewer.press("Home", "Delete", "L", "Tab")
    assert (list(viewer.table()), viewer.focused()) == (["Left Tür, hall r", "desk"], "desk")
    viewer.rename("#zones", "never mind", "Escape")
    assert (list(viewer.table())[1], viewer.focused()) == ("desk", "room")
    viewer.rename("#zones", "till")
    site = viewer.download(tmp_path)
    assert (list(site.zones), ends(site.lines["Left Tür, hall r"])) == (["till"], [1, 4])
    assert (viewer.text("#clock")[:6], viewer.text("#play")) == ("0:00.0", "Play")


def test_tab_goes_through_every_control_and_back(show, folder):
    viewer = show(folder / "site.html")
    controls = "[...document.querySelectorAll('button, input, select, summary, [tabindex]')]"
    place = f"{controls}.indexOf(document.activeElement)"
    for key in ("Tab", "Shift+Tab"):
        visited = set()
        for _ in range(60):
            viewer.press(key)
            visited.add(viewer.page.evaluate(place))
        usable = f"{controls}.flatMap((each, i) => each.checkVisibility() && !each.disabled ? [i] : [])"
        assert set(viewer.page.evaluate(usable)) <= visited


def test_a_site_is_drawn_with_keys_alone(show, folder, tmp_path):
    viewer = show(folder / "bare.html").survey()
    start, step = viewer.centre, 40 / viewer.scale
    viewer.press("z", "Enter", "ArrowRight", "Enter", "ArrowUp", "Enter", "Enter", "Shift+ArrowLeft")
    viewer.press("l", "Enter", "ArrowDown", "Enter", "Delete")
    site = viewer.download(tmp_path)
    assert (site.lines, site.zones["zone_1"].corners) == ({}, near(*(start - 0.1 + step * np.array([0, 1, 1 + 1j]))))


def test_a_site_is_drawn_and_moved_with_a_finger(show, folder, tmp_path):
    viewer = show(folder / "bare.html", **PHONE).survey()
    viewer.page.tap("[data-tool=zone]")
    for place in (1, 4, 4 + 2j):
        viewer.page.touchscreen.tap(*viewer.pixel(place))
    viewer.page.tap("#finish")
    viewer.touch((viewer.pixel(4 + 2j), viewer.pixel(2 + 3j)))
    assert viewer.download(tmp_path).zones["zone_1"].corners == near(1, 4, 2 + 3j)


def test_names_stay_text_and_the_download_keeps_them_and_the_map_and_the_masks(show, tmp_path):
    names = ["<img src=x onerror=alert(1)>", "</script>", "null", "007", 'a: "b" #c\\', "入口\u00a0😀", "__proto__"]
    lines = "".join(f"  {json.dumps(name, ensure_ascii=False)}: [[1, 0], [4, 0.123456]]\n" for name in names)
    lines = lines.replace("\u00a0", "\\u00a0")
    write_room(tmp_path / "my room.yaml")
    write_map(tmp_path / "keepout.yaml", [[0]])
    (tmp_path / "old.yaml").write_text(f"map: my room.yaml\nignore: keepout.yaml\nlines:\n{lines}", encoding="utf-8")
    entries = [("/scan", LASER, scan.stamp, laser(scan, frame="<b>laser")) for scan in visitors()[:5]]
    bag = write_bag(tmp_path / "<i>run.bag", entries)
    assert main(["track", str(bag), "--site", str(tmp_path / "old.yaml"), "--plot", str(tmp_path / "run.html")]) == 0
    viewer = show(tmp_path / "run.html")
    assert (list(viewer.table()), viewer.text("h1"), viewer.text("#summary")[-8:]) == (names, "<i>run", "<b>laser")
    assert viewer.page.locator("img, i, header b").count() == 0
    viewer.rename("#lines", names[-3] + names[-2])
    site, names[-1] = viewer.download(tmp_path), names[-3] + names[-2]
    assert (list(site.lines), site.lines["007"].end) == (names, 4 + 0.123456j)
    assert (site.map.name, [each.name for each in site.masks]) == ("my room.yaml", ["keepout.yaml"])


def test_shapes_are_drawn_in_the_sites_frame_however_that_lies_and_with_its_min_dwell(show, folder, tmp_path):
    (tmp_path / "old.yaml").write_text("frame: utm\nmin_dwell: 1.5")
    options = f"--site {tmp_path}/old.yaml --plot {tmp_path}/run.html --static-tf utm odom 5e5 4e6 2 odom laser 1 0 0"
    assert main(["track", str(folder / "in.bag"), *options.split()]) == 0
    viewer, lidar = show(tmp_path / "run.html").survey(), Pose(5e5 + 4e6j, 2.0) @ Pose(1 + 0j)
    viewer.press("l")
    viewer.click(lidar.apply(1), lidar.apply(4))
    assert (viewer.table(), viewer.download(tmp_path).frame) == ({"line_1": ["≈ 1", "≈ 2"]}, "utm")
    viewer.press("z")
    viewer.click(*lidar.apply(np.array([1 + 1j, 4 + 1j, 4 + 2j, 1 + 2j, 1 + 1j])))  # Each walks through in under 1 s.
    assert (viewer.table()["zone_1"], "min_dwell, 1.5 s" in viewer.text("#about-counts")) == (["≈ 0", "≈ 0.0"], True)


def test_a_site_that_is_no_longer_placed_says_so_and_has_only_estimates(show, tmp_path):
    (tmp_path / "old.yaml").write_text(f"frame: first\n{SITE}")
    scans = [replace(scan, stamp=scan.stamp - 8, frame="first") for scan in visitors()[:3]] + visitors()
    bag = write_bag(tmp_path / "in.bag", [("/scan", LASER, scan.stamp, laser(scan)) for scan in scans])
    assert main(["track", str(bag), "--site", f"{tmp_path}/old.yaml", "--plot", f"{tmp_path}/a.html"]) == 0
    viewer = show(tmp_path / "a.html")
    assert ("The site is unused" in viewer.text("#notes"), viewer.table()["door"]) == (True, ["≈ 1", "≈ 2"])
    assert viewer.download(tmp_path).frame == "first"
