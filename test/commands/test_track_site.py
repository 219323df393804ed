"""`track` with a site, with several recordings, and as a function of the library."""

import csv
import io
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from input_bags import LASER, TF, write_bag
from input_messages import EPOCH, laser, tf
from input_sites import SITE, visitors, write_room

import pmbm_tracker
from pmbm_tracker.cli import main
from pmbm_tracker.io.recordings.output_files import names_of
from pmbm_tracker.io.recordings.tables import read_table


def record(path, scans):
    Path(path).parent.mkdir(exist_ok=True)
    write_bag(Path(path), [("/scan", LASER, scan.stamp, laser(scan)) for scan in scans])


@pytest.fixture
def track(tmp_path, monkeypatch, capsys):
    """Run the command in a folder with in.bag and site.yaml, and return its status and all that it printed."""
    monkeypatch.chdir(tmp_path)
    record("in.bag", visitors())
    Path("site.yaml").write_text(SITE)
    return lambda arguments: (main(["track", *arguments.split()]), "".join(capsys.readouterr()))


def stats(path="s.json"):
    return json.loads(Path(path).read_text())


def events():
    with Path("e.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("smooth", ["", "--smooth"])
def test_the_summary_the_stats_the_events_and_the_library_agree_with_the_scene(track, smooth):
    status, said = track(f"in.bag --site site.yaml --stats s.json --events e.csv {smooth}")
    assert (status, "Line door: 1 forward, 2 backward." in said, "Zone desk: 3 visits" in said) == (0, True, True)
    assert stats()["lines"] == {"door": {"forward": 1, "backward": 2}}
    assert stats()["zones"] == {"desk": {"visits": 3, "seconds": pytest.approx(3.0, rel=0.04)}}
    rows = events()
    assert list(rows[0]) == ["stamp", "id", "place", "event"]
    assert [float(row["stamp"]) for row in rows] == sorted(float(row["stamp"]) for row in rows)
    crossings = [float(row["stamp"]) - EPOCH for row in rows if row["place"] == "door"]
    assert crossings == pytest.approx([0.5 + 2 / 1.2, 2 + 2 / 1.2, 3.5 + 3.4 / 1.2], abs=0.1)

    function = pmbm_tracker.smooth if smooth else pmbm_tracker.track
    results = list(function("in.bag", pmbm_tracker.Settings(site_file="site.yaml")))
    assert ([each.scan for each in results], results[-1].counts.lines) == (list(range(80)), {"door": (1, 2)})
    found = sorted(event for each in results for event in each.events)
    assert [[f"{event.stamp:.6f}", *map(str, event[1:])] for event in found] == [list(row.values()) for row in rows]


def test_names_that_look_like_formulas_or_hold_commas_stay_text_in_the_events(track):
    names = ["=1+1", "@sum", "-x", 'Tür, "A"\nB']
    Path("site.yaml").write_text(json.dumps({"lines": dict.fromkeys(names, [[1, 0], [4, 0]])}))
    assert track("in.bag --site site.yaml --events e.csv --stats s.json")[0] == 0
    assert {row["place"] for row in events()} == {"'=1+1", "'@sum", "'-x", 'Tür, "A" B'}
    assert list(stats()["lines"]) == names


def test_a_name_that_the_locale_cannot_show_is_escaped_in_the_summary(track, monkeypatch):
    Path("site.yaml").write_text(SITE.replace("desk", "Café"), encoding="utf-8")
    with monkeypatch.context() as patch:
        patch.setattr("sys.stdout", console := io.TextIOWrapper(io.BytesIO(), "ascii"))
        assert track("in.bag --site site.yaml")[0] == 0
    assert rb"Zone Caf\xe9: 3 visits" in console.buffer.getvalue()


@pytest.mark.parametrize("smooth", ["", "--smooth"])
def test_a_site_whose_frame_never_connects_is_an_error_and_gives_no_counts(track, smooth):
    Path("site.yaml").write_text(f"frame: map\n{SITE}")
    status, said = track(f"in.bag --site site.yaml --stats s.json --events e.csv {smooth}")
    assert (status, "Line door" in said, sorted(map(str, Path().iterdir()))) == (2, False, ["in.bag", "site.yaml"])
    assert "tf never connects the site's frame, map, to the fixed frame, laser" in said
    with pytest.raises(pmbm_tracker.InputError, match="never connects"):
        list(pmbm_tracker.track("in.bag", pmbm_tracker.Settings(site_file="site.yaml")))

    status, said = track(f"in.bag --site site.yaml --stats s.json {smooth} --static-tf map laser 50 0 0")
    assert (status, "Line door: 0 forward, 0 backward." in said, "warning" in stats()) == (0, True, False)
    assert stats()["lines"] == {"door": {"forward": 0, "backward": 0}}


def test_counts_of_a_site_whose_frame_connects_late_come_with_a_warning(track):
    Path("site.yaml").write_text(f"frame: map\n{SITE}")
    entries = [("/scan", LASER, scan.stamp, laser(scan)) for scan in visitors()]
    write_bag(Path("late.bag"), [*entries, ("/tf_static", TF, EPOCH + 2.95, tf(EPOCH, "map", "laser"))])
    assert track("late.bag --site site.yaml --stats s.json --fixed-frame laser")[0] == 0
    assert stats()["warning"].startswith("Nothing was counted in 30 of 80 scans")


@pytest.mark.parametrize(
    ("shift", "links", "warning"),
    [
        (7.0, "--static-tf map laser 7 0 0", ""),
        (0.0, "", "The map is taken to be in laser, where the scans fit it"),
        (7.0, "", "The map is unused"),
    ],
)
def test_a_saved_map_is_used_where_tf_or_the_scans_place_it(track, shift, links, warning):
    write_room(Path("room.yaml"), shift)
    assert track(f"in.bag --map room.yaml --stats s.json {links}")[0] == 0
    assert (stats().get("warning", "")[: len(warning) or None], stats()["tracks"]) == (warning, 3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--site gone.yaml", "the site file gone.yaml does not exist"),
        ("--map gone.yaml", "the map file gone.yaml does not exist"),
        ("--site in.bag", "not a text file"),
        ("--events e.csv", "needs a --site"),
        ("--site site.yaml --events site.yaml", "is an input"),
        ("./in.bag", "is given twice"),
    ],
)
def test_a_bad_option_gives_one_line_and_writes_nothing(track, arguments, cause):
    status, said = track(f"in.bag {arguments}")
    assert (status, len(said.splitlines()), cause in said) == (2, 1, True)
    assert sorted(each.name for each in Path().iterdir()) == ["in.bag", "site.yaml"]


def test_several_recordings_get_a_result_each_and_a_bad_one_stops_no_other(track):
    record("tuesday/in.bag", visitors()[:30])
    Path("broken.bag").write_text("no bag")
    Path("out").mkdir()
    status, said = track("broken.bag tuesday/in.bag in.bag --site site.yaml --stats s.json --out out")
    assert (status, "1 of 3 recordings gave no result: broken.bag" in said) == (2, True)
    first, second = f"{Path.cwd().name}-in", "tuesday-in"
    assert [stats(f"{name}.s.json")["lines"]["door"]["backward"] for name in (first, second)] == [2, 1]
    assert track("in.bag --site site.yaml --out alone.csv")[0] == 0
    assert Path("out", f"{first}.tracks.csv").read_text() == Path("alone.csv").read_text()


def test_joined_parts_give_the_result_of_the_whole_in_any_order_and_an_overlap_counts_once(track):
    for name, first, last in (("a", 0, 22), ("b", 22, 36), ("c", 30, 80)):  # The cuts are in a crossing and a visit.
        record(f"{name}.bag", visitors()[first:last])
    assert track("in.bag --site site.yaml --out whole.csv --events whole-events.csv")[0] == 0
    assert track("--join c.bag a.bag b.bag --site site.yaml --out t.csv --events e.csv --stats s.json")[0] == 0
    for joined, whole in (("t.csv", "whole.csv"), ("e.csv", "whole-events.csv")):
        assert Path(joined).read_text() == Path(whole).read_text()
    assert stats()["warning"] == "Scans of c.bag that are left out, since an earlier part covers their time: 6."


def test_a_part_that_is_missing_from_a_joined_run_is_warned_of(track):
    for name, first, last in (("a", 0, 22), ("c", 41, 80)):
        record(f"{name}.bag", visitors()[first:last])
    status, said = track("--join c.bag a.bag --site site.yaml --stats s.json")
    warning = "No scans for 2.0 s between a.bag and c.bag: a part may be missing."
    assert (status, warning in said, stats()["warning"]) == (0, True, warning)


@pytest.mark.parametrize(("period", "wait", "is_gap"), [(0.1, 0.9, False), (0.1, 3, True), (1, 4, False), (1, 6, True)])
def test_a_gap_between_joined_tables_is_judged_by_their_rate(track, period, wait, is_gap):
    for name, start in (("a", 0), ("b", 2 * period + wait)):
        Path(f"{name}.csv").write_text("stamp,x,y\n" + "".join(f"{start + k * period},1,1\n" for k in range(3)))
    assert track("--join a.csv b.csv --stats s.json")[0] == 0
    assert ("a part may be missing" in stats().get("warning", "")) == is_gap


def test_only_one_recording_is_said_to_be_required(track, capsys):
    with pytest.raises(SystemExit):
        track("--join")
    assert capsys.readouterr().err.endswith("required: recording\n")


def test_tables_of_points_are_joined_too_but_not_to_a_bag(track):
    rows = [f"{k / 10},{k / 10 + dx},{dy}\n" for k in range(20) for dx in (0, 0.1) for dy in (0, 0.1)]
    for name, part in (("a", rows[:48]), ("b", rows[40:])):
        Path(f"{name}.csv").write_text("stamp,x,y\n" + "".join(part))
    assert track("--join b.csv a.csv --stats s.json")[0] == 0
    assert (stats()["scans"], stats()["tracks"], stats()["warning"][-3:]) == (20, 1, " 2.")
    assert "a.csv is no bag, so it cannot be joined" in track("--join in.bag a.csv")[1]


def test_the_output_of_one_recording_never_replaces_another_recording(track):
    shutil.copy("in.bag", "in.tracks.csv")
    assert "is an input" in track("in.bag in.tracks.csv")[1]


def test_recordings_are_named_by_as_little_as_tells_them_apart():
    paths = ["/a/2025.03.01", "/a/x.db3.zstd", "/a/run/metadata.yaml", "/b/run", "/c/y.bag", "/c/y.mcap"]
    assert names_of(list(map(Path, paths))) == ["2025.03.01", "x", "a-run", "b-run", "y.bag", "y.mcap"]


def test_the_scans_number_and_the_rate_tell_an_empty_scan_from_a_gap(track):
    record("gap.bag", visitors()[:30] + visitors()[36:])
    assert track("gap.bag --out t.csv --stats s.json")[0] == 0
    table = read_table("t.csv", ["stamp", "scan"])
    missing = np.round((table["stamp"] - EPOCH) * stats()["rate"] - table["scan"])
    assert (stats()["rate"], table["scan"].min() >= 5) == (pytest.approx(10), True)
    assert missing.tolist() == (6 * (table["stamp"] > EPOCH + 3)).tolist()


def test_the_rate_is_that_of_all_lidars_together(track):
    rear = [("/rear", LASER, scan.stamp + 0.01, laser(replace(scan, stamp=scan.stamp + 0.01))) for scan in visitors()]
    entries = [("/scan", LASER, scan.stamp, laser(scan)) for scan in visitors()] + rear
    write_bag(Path("two.bag"), sorted(entries, key=lambda entry: entry[2]))
    assert track("two.bag --stats s.json --topic scan rear")[0] == 0
    assert stats()["rate"] == pytest.approx(20, rel=0.01)


def test_scans_that_are_read_and_stepped_by_hand_give_the_tracks_of_track(track):
    link = {"static_tf": [("base", "laser", 1.0, 2.0, 0.5)]}
    tracker, scans = pmbm_tracker.Tracker(), list(pmbm_tracker.read_scans("in.bag", **link))
    assert (len(scans), scans[0].pose[:2, 3].tolist()) == (80, [1, 2])
    by_hand = [tracker.step(scan).tracks.tolist() for scan in scans]
    assert by_hand == [each.tracks.tolist() for each in pmbm_tracker.track("in.bag", **link)]


@pytest.mark.parametrize("smooth", ["", "--smooth"])
def test_an_output_bag_has_the_sites_topics_up_to_the_last_crossing(track, smooth):
    from rosbags.highlevel import AnyReader

    record("short.bag", visitors()[:66])  # The third has only just crossed.
    assert track(f"short.bag --site site.yaml --bag-out out {smooth}")[0] == 0
    found = {}
    with AnyReader([Path("out")]) as reader:
        for link, _, data in reader.messages():
            found.setdefault(link.topic.removeprefix("/pmbm_tracker/"), []).append(
                reader.deserialize(data, link.msgtype)
            )
    assert [[each.data for each in found[f"lines/door/{way}"]] for way in ("forward", "backward")] == [
        [0, 1],
        [0, 1, 2],
    ]
    clear = [each.data for each in found["zones/desk/clear"]]
    assert (len(clear), clear[15] > 0.95, clear[35] < 0.05) == (66, True, True)
    assert "door\nbackward 2" in [marker.text for marker in found["site"][-1].markers]
