"""The two promises: programs written against a release keep working, and what it stored opens whole.

58d241b wrote the files in v1/, 575e09e those in v2/ and 2740541 those in v3/, from simulated scenes. A folder holds the
presets that were new or changed in its release. events-1/ has an events file of format 1,
which a recorder wrote as someone crossed `door` and entered `desk`. Never write these files again with later code.
"""

import csv
import json
import shutil
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
import yaml
from interface import interface

from pmbm_tracker import Settings, Tracker, load_settings
from pmbm_tracker.cli import main
from pmbm_tracker.evaluation.runs import score_scene, track_scene
from pmbm_tracker.evaluation.simulator import Person, Robot, Scene, room, walk
from pmbm_tracker.io.history.events_file import EventsFile

HERE = Path(__file__).parent
RELEASES = ("v1", "v2", "v3")
THEN = {release: json.loads((HERE / release / "interface.json").read_text()) for release in RELEASES}
THEN["v3"]["calls"]["Tracker"].remove(["site", "None"])  # Its docs tell users to leave that argument out.
NOW = interface()
CALLS = [(each, name) for each in RELEASES for name in THEN[each]["calls"] if not name.startswith("messages.")]
"""The docs of 2740541 teach nothing of `messages`, so it is not promised."""
SITE = HERE / "v3" / "site"
FURNITURE = [(2, 2, 0.03), (2.5, 2, 0.03), (-2, -2, 0.15), (-3, 3, 0.06)]


def rows(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


@pytest.fixture
def replayed(release, tmp_path, monkeypatch):
    """Today's outputs from the stored bag, which stays as it is."""
    pytest.importorskip("rosbags")
    monkeypatch.chdir(tmp_path)
    shutil.copytree(HERE / release / "bag", "old")
    site = ["--site", str(SITE / "site.yaml"), "--events", "events.csv"] * (release == "v3")
    assert main(["track", "old", "--out", "tracks.csv", "--stats", "stats.json", "--bag-out", "new", *site]) == 0
    assert Path("old/bag.mcap").read_bytes() == (HERE / release / "bag" / "bag.mcap").read_bytes()


@pytest.mark.parametrize(("release", "name"), CALLS)
def test_a_call_keeps_its_arguments_in_order_with_their_defaults_and_needs_no_new_one(release, name):
    old, new = THEN[release]["calls"][name], NOW["calls"][name]
    assert new[: len(old)] == old
    assert all(len(argument) == 2 for argument in new[len(old) :])


def test_flags_topics_presets_and_launch_arguments_are_all_there_and_new_columns_come_last(release):
    for command, flags in THEN[release]["flags"].items():
        assert flags.items() <= NOW["flags"][command].items()
    assert THEN[release]["topics"].items() <= NOW["topics"].items()
    for preset in THEN[release]["presets"]:
        Tracker(load_settings(preset))
    assert NOW["columns"][: len(THEN[release]["columns"])] == THEN[release]["columns"]
    for file, arguments in THEN[release]["launch"].items():
        assert set(arguments) <= set(NOW["launch"][file])


def test_the_scene_that_the_docs_build_is_tracked_and_scored():
    walker = Person(walk((3, -4), (3, 0, 2.0), (3, 4)))
    assert score_scene(Scene(8.0, [walker], walls=room(-6, -6, 6, 6))).mota > 0.9


def test_a_grids_cells_keep_the_meaning_that_the_docs_give_them():
    from pmbm_tracker.io.messages.grids import intensity_to_cells

    assert intensity_to_cells(np.array([1e-6, 1e-3, 1.0])).tolist() == [0, 49, 98]


def test_every_parameter_takes_the_values_that_it_took_when_it_could(release):
    for name, (low, high, choices, live) in THEN[release]["ranges"].items():
        now = NOW["ranges"][name]
        kept = float(now[0]) <= float(low), float(now[1]) >= float(high), set(choices) <= set(now[2]), now[3] >= live
        assert (name, kept) == (name, (True,) * 4)


@pytest.mark.parametrize("path", sorted(HERE.glob("v*/*.yaml")), ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_parameter_file_opens_with_every_value(path, monkeypatch):
    monkeypatch.chdir(path.parent)  # Its foreground_model and site_file are relative paths.
    (section,) = yaml.safe_load(path.read_text()).values()
    stored = section["ros__parameters"]
    loaded = json.loads(json.dumps(asdict(Tracker(load_settings(params=path)).settings)))
    assert {name: loaded[name] for name in stored} == stored


def test_stored_tracks_agree_with_todays_from_the_stored_bag(release, replayed, capsys):
    capsys.readouterr()
    assert main(["evaluate", "tracks.csv", str(HERE / release / "tracks.csv"), "--json"]) == 0
    score = json.loads(capsys.readouterr().out)["clear_mot"]
    assert score["objects"] == len(rows(HERE / release / "tracks.csv")) > 5
    assert (score["recall"] > 0.8, score["position_error"] < 0.05) == (True, True)


def test_stats_keep_their_keys_and_the_stored_bag_loses_no_scan(release, replayed):
    old, new = (json.loads(path.read_text()) for path in (HERE / release / "stats.json", Path("stats.json")))
    assert old.pop("step_ms").keys() <= new["step_ms"].keys()
    for name, zone in old.pop("zones", {}).items():
        assert {key: new["zones"][name][key] for key in zone} == pytest.approx(zone, abs=0.1)
    assert old.items() <= new.items()


@pytest.mark.parametrize("release", ["v3"])
def test_a_stored_site_gives_the_stored_events_and_new_columns_come_last(release, replayed):
    old, new = rows(HERE / release / "events.csv"), rows("events.csv")
    assert list(new[0])[: len(old[0])] == list(old[0])
    assert [(row["place"], row["event"]) for row in new] == [(row["place"], row["event"]) for row in old]
    assert [float(row["stamp"]) for row in new] == pytest.approx([float(row["stamp"]) for row in old], abs=0.1)


def test_a_stored_table_of_events_and_a_stored_events_file_are_reported(tmp_path):
    def reported(path):
        assert main(["report", str(path), "--timezone", "UTC", "--out", str(tmp_path / "hours.csv")]) == 0
        return [list(row.values())[1:7] for row in rows(tmp_path / "hours.csv")]

    assert reported(HERE / "v3" / "events.csv") == [["Tür", "1", "0", "", "", ""], ["'=desk", "", "", "1", "0.51", ""]]
    stored = shutil.copy(HERE / "events-1" / "events.db", tmp_path)
    assert reported(stored) == [["door", "0", "1", "", "", "0.0008"], ["desk", "", "", "1", "0.56", "0.0008"]]


def test_a_node_goes_on_from_a_stored_events_file(tmp_path):
    with closing(EventsFile(Path(shutil.copy(HERE / "events-1" / "events.db", tmp_path)))) as file:
        (lines, zones), visitors = state = file.read_state()
        file.write([], state)
    assert (lines, zones["desk"].visits, [each.place for each in visitors]) == ({"door": (0, 1)}, 1, ["desk"])


def test_a_stored_site_still_ignores_its_polygon_and_its_mask():
    """One person paces in each, and a third in the open."""
    places = [((-1.85, -2.35), (-1.65, -1.9)), ((-2.35, 2.15), (-2.15, 2.35)), ((1.5, -1), (1.5, 2))]
    scene = Scene(3.0, [Person(walk(*ends * 4, speed=0.6)) for ends in places], walls=room(-3, -3, 3, 3.5))
    found = {}
    for site in ("", str(SITE / "site.yaml")):
        tracks, _ = track_scene(scene, Settings(site_file=site))
        found[bool(site)] = {"open" if row.x > 0 else "mask" if row.y > 0 else "polygon" for row in tracks}
    assert found == {False: {"open", "mask", "polygon"}, True: {"open"}}


def test_a_reader_of_the_old_output_bag_finds_its_topics_and_fields_in_the_new(replayed):
    from rosbags.highlevel import AnyReader

    def layout(path):
        with AnyReader([Path(path)]) as reader:
            messages = {link.topic: reader.deserialize(raw, link.msgtype) for link, _, raw in reader.messages()}
        fields = {
            (topic, each.name, each.offset, each.datatype)
            for topic, message in messages.items()
            for each in getattr(message, "fields", ())
        }
        return fields | {(topic, message.__msgtype__) for topic, message in messages.items()}

    assert len(layout("old")) > 30
    assert layout("old") - layout("new") == set()


@pytest.mark.parametrize("robot", [None, Robot(walk((-1, -3), (1, 1)), "drifting")], ids=["at rest", "driving"])
@pytest.mark.parametrize(
    ("model", "furniture"),
    [
        ("v2/site/model.npz", []),  # Format 2. Four hidden units, briefly fitted: it never knew furniture.
        ("v2/site/shipped.npz", FURNITURE),  # Format 2, as that release shipped it.
        ("v3/site/model.npz", FURNITURE),  # Format 4, written by `learn`.
    ],
)
def test_a_stored_foreground_model_tracks_the_people_and_nothing_else(model, furniture, robot):
    people = [Person(walk((3, -4), (3, 0, 2.0), (3, 4))), Person(walk((-4, -3), (-1, 2), (4, 3)))]
    scene = Scene(8.0, people, walls=room(-6, -6, 6, 6), pillars=furniture, robot=robot)
    assert score_scene(scene, Settings(foreground_model=str(HERE / model))).mota > 0.9
