"""The page's estimates for new shapes are the counts that the tracker gives for them."""

import json
from dataclasses import replace

import numpy as np
import pytest
from input_bags import LASER, TF, write_bag
from input_messages import EPOCH, laser, tf
from input_sites import visitors, write_map

from pmbm_tracker import Settings, Tracker
from pmbm_tracker.cli import main
from pmbm_tracker.evaluation.scenes import crowd, lobby
from pmbm_tracker.evaluation.simulator import Lidar, Person, Robot, Scene, room, walk
from pmbm_tracker.geometry.pose import Pose, as_xy
from pmbm_tracker.products.site.shapes import Polygon, Segment
from pmbm_tracker.products.site.site_file import Site
from pmbm_tracker.view.page.writer import write_page

ESTIMATES = """Promise.all([import("replay/site.js"), import("replay/estimates.js")])
    .then(([{ site }, { estimate }]) => site.shapes.filter((shape) => shape.totals)
    .map((shape) => Object.values(estimate(shape).totals)))"""


def scattered(reach, middle=0j):
    """A site of 20 lines and 20 zones."""
    draws = np.random.default_rng(0).uniform(-1, 1, (20, 3))
    poses = [Pose(middle + reach * complex(x, y), 4 * yaw) for x, y, yaw in draws]
    corners = np.array([0, 2, 2 + 1j, 1 + 1j, 1 + 2j, 2j])
    return Site(
        lines={f"line {n}": Segment(pose.apply(-2), pose.apply(2)) for n, pose in enumerate(poses)},
        zones={f"zone {n}": Polygon(pose.apply(corners).tolist()) for n, pose in enumerate(poses)},
    )


def following():
    """A robot with poor odometry drives behind someone who stops now and then."""
    person = Person(walk((-1, 0), (0.5, 0.5, 3.0), (2, -0.5, 3.0), (4, 0), speed=0.8))
    robot = Robot(walk((-4, 0), (2, 0), speed=0.5), "drifting", drift=0.15)
    return Scene(12.0, [person], room(-5, -3, 7, 3), [(x, 2, 0.1) for x in (-2, 1, 4)], [Lidar(beams=360)], robot)


@pytest.mark.parametrize(
    ("scene", "reach", "least"),
    [(replace(crowd(duration=15.0), lidars=[Lidar()]), 4, 30), (following(), 2, 5)],
    ids=["in a crowd", "on a robot"],
)
def test_without_a_site_file_the_estimates_are_the_trackers_counts(show, tmp_path, scene, reach, least):
    tracker = Tracker.at_site(Settings(), scattered(reach))
    scans = [scan for scan, _ in scene.run()]
    scans[-40:] = [replace(scan, stamp=scan.stamp + 200) for scan in scans[-30:]]  # The tracker restarts.
    write_page(tmp_path / "run.html", "run", scans, tracker)
    lines, zones = tracker.watch.counter.counts
    expected = np.array([*lines.values(), *(zone[1:] for zone in zones.values())])
    assert expected[:20].sum() > least
    assert np.array(show(tmp_path / "run.html").page.evaluate(ESTIMATES)) == pytest.approx(expected, abs=0.01)


def tracked(folder, keys, *options, pause=0.0, jump=0.0):
    """The command's counts in `visitors`, at a scattered site with further keys. It also writes run.html.

    A localiser errs anew by about `jump` metres twice a second, and there is a `pause` in the middle.
    """
    entries = [("/tf_static", TF, EPOCH, tf(EPOCH, "odom", "laser"))]
    errors = np.random.default_rng(1).normal(0, jump, (16, 2))
    for number, scan in enumerate(visitors()):
        stamp = scan.stamp + pause * (number > 40)
        entries.append(("/tf", TF, stamp, tf(stamp, "map", "odom", *errors[number // 5], 0.0)))
        entries += [("/scan", LASER, stamp, laser(replace(scan, stamp=stamp)))] * (not pause or not 35 < number <= 40)
    site = scattered(2, 2.5)
    lines = {name: as_xy(np.array([line.start, line.end])).tolist() for name, line in site.lines.items()}
    zones = {name: as_xy(np.array(zone.corners)).tolist() for name, zone in site.zones.items()}
    (folder / "site.yaml").write_text(json.dumps({"frame": "map", "lines": lines, "zones": zones} | keys))
    files = f"{write_bag(folder / 'in.bag', entries)} --site {folder}/site.yaml --stats {folder}/s.json"
    assert main(["track", *files.split(), "--plot", f"{folder}/run.html", *options]) == 0
    stats = json.loads((folder / "s.json").read_text())
    return np.array([list(each.values()) for kind in ("lines", "zones") for each in stats[kind].values()])


@pytest.mark.parametrize(
    ("keys", "options", "faults"),
    [
        ({"min_dwell": {f"zone {n}": 0.1 * n for n in range(10)}}, ["--smooth"], {"jump": 0.4}),
        ({}, [], {"pause": 200.0}),
        ({"ignore": ["keepout.yaml", [[1, 1], [4, 1], [4, 1.6], [1, 1.6]]]}, [], {"pause": 400.0}),
    ],
    ids=["a localiser jumps", "a visit outlasts a restart", "ignored areas and a long pause"],
)
def test_the_estimates_are_the_commands_counts(show, tmp_path, keys, options, faults):
    write_map(tmp_path / "keepout.yaml", [[0] * 6], 0.5, (1, -1, 0))
    expected = tracked(tmp_path, keys, *options, **faults)
    assert min(expected[:20, :2].sum(), expected[20:, 0].sum()) > 5
    assert np.array(show(tmp_path / "run.html").page.evaluate(ESTIMATES)) == pytest.approx(expected, abs=0.06)


def test_an_ignored_area_takes_away_the_counts_within_it_until_it_is_deleted(show, folder):
    viewer = show(folder / "site.html").survey()
    before = viewer.table()
    viewer.press("i")
    viewer.drag(0.5 - 0.5j, 4.5 + 0.5j)
    assert viewer.table() == before | {"door": ["≈ 0", "≈ 0"]}
    viewer.press("Delete")
    assert viewer.table()["door"] == [f"≈ {count}" for count in before["door"]]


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
