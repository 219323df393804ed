"""Making a site on the replay page: record, draw, download."""

import json
from dataclasses import replace

import numpy as np
import pytest
from input_bags import LASER, write_bag
from input_messages import laser
from input_sites import SITE, visitors, write_map, write_room
from test_replay import PHONE

from pmbm_tracker import Settings, Tracker
from pmbm_tracker.cli import main
from pmbm_tracker.evaluation.scenes import crowd, lobby
from pmbm_tracker.evaluation.simulator import Lidar
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.products.site.shapes import Polygon, Segment
from pmbm_tracker.products.site.site_file import Site
from pmbm_tracker.view.page.writer import write_page

ESTIMATES = """Promise.all([import("replay/site.js"), import("replay/estimates.js")])
    .then(([{ site }, { estimate }]) => site.shapes.map((shape) => Object.values(estimate(shape).totals)))"""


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
    site = viewer.download(tmp_path)
    assert (list(site.lines), site.frame, site.lines["007"].end) == (names, "<b>laser", 4 + 0.123456j)
    assert (site.map.name, [each.name for each in site.masks]) == ("my room.yaml", ["keepout.yaml"])


def test_shapes_are_drawn_in_the_sites_frame_however_that_lies(show, folder, tmp_path):
    (tmp_path / "old.yaml").write_text("frame: utm")
    options = f"--site {tmp_path}/old.yaml --plot {tmp_path}/run.html --static-tf utm odom 5e5 4e6 2 odom laser 1 0 0"
    assert main(["track", str(folder / "in.bag"), *options.split()]) == 0
    viewer, lidar = show(tmp_path / "run.html").survey(), Pose(5e5 + 4e6j, 2.0) @ Pose(1 + 0j)
    viewer.press("l")
    viewer.click(lidar.apply(1), lidar.apply(4))
    assert (viewer.table(), viewer.download(tmp_path).frame) == ({"line_1": ["≈ 1", "≈ 2"]}, "utm")


def test_a_site_that_is_no_longer_placed_says_so_and_has_only_estimates(show, tmp_path):
    (tmp_path / "old.yaml").write_text(f"frame: first\n{SITE}")
    scans = [replace(scan, stamp=scan.stamp - 8, frame="first") for scan in visitors()[:3]] + visitors()
    bag = write_bag(tmp_path / "in.bag", [("/scan", LASER, scan.stamp, laser(scan)) for scan in scans])
    assert main(["track", str(bag), "--site", f"{tmp_path}/old.yaml", "--plot", f"{tmp_path}/a.html"]) == 0
    viewer = show(tmp_path / "a.html")
    assert ("The site is unused" in viewer.text("#notes"), viewer.table()["door"]) == (True, ["≈ 1", "≈ 2"])


def test_in_a_crowd_the_estimates_are_the_trackers_counts(show, tmp_path):
    poses = [Pose(complex(x, y), yaw) for x, y, yaw in np.random.default_rng(0).uniform(-4, 4, (20, 3))]
    site = Site(lines={f"line {n}": Segment(pose.apply(-2), pose.apply(2)) for n, pose in enumerate(poses)})
    corners = np.array([0, 2, 2 + 1j, 1 + 1j, 1 + 2j, 2j])
    site = replace(site, zones={f"zone {n}": Polygon(pose.apply(corners).tolist()) for n, pose in enumerate(poses)})
    tracker, scene = Tracker.at_site(Settings(), site), replace(crowd(duration=15.0), lidars=[Lidar()])
    write_page(tmp_path / "run.html", "run", (scan for scan, _ in scene.run()), tracker)
    lines, zones = tracker.watch.counter.counts
    expected = np.array([*lines.values(), *(zone[1:] for zone in zones.values())])
    assert expected[:20].sum() > 30
    assert np.array(show(tmp_path / "run.html").page.evaluate(ESTIMATES)) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("duration", [12.0, 22.0], ids=["still hidden", "come out"])
def test_a_visit_goes_on_while_its_person_waits_behind_the_pillar_and_the_shadow_is_dark(show, tmp_path, duration):
    scene, zone = lobby(duration=duration), Polygon([-2.6 - 4j, -1.2 - 4j, -1.2 - 2.6j, -2.6 - 2.6j])
    tracker, steps = Tracker.at_site(Settings(), Site(zones={"pillar": zone})), list(scene.run())
    write_page(tmp_path / "run.html", "run", (scan for scan, _ in steps), tracker)
    stay = sum(zone.holds(complex(each.x, each.y)) for _, truth in steps for each in truth) / scene.lidars[0].rate
    viewer = show(tmp_path / "run.html").survey()
    (estimate,) = viewer.page.evaluate(ESTIMATES)
    assert estimate == pytest.approx(tracker.watch.counter.counts.zones["pillar"][1:], abs=0.01)
    assert estimate == [1, pytest.approx(stay, abs=1.0)]
    (hidden,) = viewer.page.evaluate('import("replay/run.js").then((run) => run.hiddenAt(run.frameAt(10)))')
    if duration > 20:  # They are out of sight for about 12 s of it.
        viewer.page.select_option("#track", str(hidden["id"]))
        assert 50 < int(viewer.text("#life").split(", ")[1].split()[0]) < 65
    viewer.seek(10)
    viewer.page.wait_for_timeout(200)
    assert complex(*hidden["place"]) == pytest.approx(-1.9 - 3.2j, abs=0.4)
    assert np.median(viewer.colours(-1.9 - 3.2j, 15)) < 0.5 * np.median(viewer.colours(-4.5 + 2.5j, 5))
