"""The two promises: programs written against a release keep working, and what it stored opens whole.

58d241b wrote the files in v1/ and 575e09e those in v2/, from simulated scenes. A folder holds the presets that were new
or changed in its release. Never write these files again with later code.
"""

import json
import shutil
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
import yaml
from interface import interface
from scipy.spatial import KDTree
from scipy.special import logit
from site_model import RUNS, replay

from pmbm_tracker import Tracker, load_settings
from pmbm_tracker.cli import main
from pmbm_tracker.io.recordings.tables import read_table
from pmbm_tracker.lidar.scans import LidarFrontEnd

HERE = Path(__file__).parent
RELEASES = ("v1", "v2")
THEN = {release: json.loads((HERE / release / "interface.json").read_text()) for release in RELEASES}
NOW = interface()


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


@pytest.fixture
def replayed(release, tmp_path, monkeypatch):
    """Today's outputs from the stored bag, which stays as it is."""
    pytest.importorskip("rosbags")
    monkeypatch.chdir(tmp_path)
    shutil.copytree(HERE / release / "bag", "old")
    assert main(["track", "old", "--out", "tracks.csv", "--stats", "stats.json", "--bag-out", "new"]) == 0
    assert Path("old/bag.mcap").read_bytes() == (HERE / release / "bag" / "bag.mcap").read_bytes()


@pytest.mark.parametrize(("release", "name"), [(each, name) for each in RELEASES for name in THEN[each]["calls"]])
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
    from pmbm_tracker.evaluation.runs import score_scene
    from pmbm_tracker.evaluation.simulator import Person, Scene, room, walk

    walker = Person(walk((3, -4), (3, 0, 2.0), (3, 4)))
    assert score_scene(Scene(8.0, [walker], walls=room(-6, -6, 6, 6))).mota > 0.9


def test_a_grids_cells_keep_the_meaning_that_the_docs_give_them():
    from pmbm_tracker.io.messages.grids import cells_to_intensity, intensity_to_cells

    assert cells_to_intensity(np.array([0, 49, 98])) == pytest.approx([1e-6, 1e-3, 1.0])
    assert intensity_to_cells(np.array([1e-6, 1e-3, 1.0])).tolist() == [0, 49, 98]


def test_every_parameter_takes_the_values_that_it_took_when_it_could(release):
    for name, (low, high, choices, live) in THEN[release]["ranges"].items():
        now = NOW["ranges"][name]
        kept = float(now[0]) <= float(low), float(now[1]) >= float(high), set(choices) <= set(now[2]), now[3] >= live
        assert (name, kept) == (name, (True,) * 4)


@pytest.mark.parametrize("path", sorted(HERE.glob("v*/*.yaml")), ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_parameter_file_opens_with_every_value(path, monkeypatch):
    monkeypatch.chdir(path.parent)  # Its foreground_model is a relative path.
    (section,) = yaml.safe_load(path.read_text()).values()
    stored = section["ros__parameters"]
    loaded = json.loads(json.dumps(asdict(Tracker(load_settings(params=path)).settings)))
    assert {name: loaded[name] for name in stored} == stored


def test_stored_tracks_agree_with_todays_from_the_stored_bag(release, replayed, capsys):
    capsys.readouterr()
    assert main(["evaluate", "tracks.csv", str(HERE / release / "tracks.csv"), "--json"]) == 0
    score = json.loads(capsys.readouterr().out)["clear_mot"]
    assert score["objects"] == len(read_table(HERE / release / "tracks.csv", THEN[release]["columns"])["id"]) > 5
    assert (score["recall"] > 0.8, score["position_error"] < 0.05) == (True, True)


def test_stats_keep_their_keys_and_the_stored_bag_loses_no_scan(release, replayed):
    old, new = (json.loads(path.read_text()) for path in (HERE / release / "stats.json", Path("stats.json")))
    assert old.pop("step_ms").keys() <= new["step_ms"].keys()
    assert old.items() <= new.items()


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


@pytest.mark.parametrize("run", RUNS)
def test_a_foreground_model_of_format_2_gives_the_foreground_and_the_tracks_that_it_gave(run, monkeypatch):
    """The scores show a change in the meaning or the order of the model's inputs, and the log-odds one in the belief.

    Rounding moves them by about 1e-6. It may also tip an input over a threshold, so a few rows may differ more. In
    `at-rest`, the release lost a dark person for 2 s and gave them a new id. That is mended, and their log-odds differ.
    """
    measure = LidarFrontEnd.measure

    def as_in_that_release(*arguments):
        """Its filter had no sharper model for a lidar at rest."""
        measurement = measure(*arguments)
        measurement.sensor.set_at_rest(False)
        return measurement

    monkeypatch.setattr(LidarFrontEnd, "measure", as_in_that_release)
    stored = dict(np.load(HERE / "v2" / "site" / f"{run}.npz"))
    scores = []
    tracks, foreground = replay(stored, HERE / "v2" / "site" / "model.npz", scores)
    same = KDTree(foreground).query(stored["foreground"])[1]
    assert np.mean(np.abs(np.array(scores)[same] - np.load(HERE / "v2" / "site" / "scores.npz")[run]) < 1e-4) > 0.99
    for some, others in ((foreground, stored["foreground"]), (stored["foreground"], foreground)):
        assert np.mean(KDTree(others).query(some)[0] < 0.005) > 0.99

    old = stored["tracks"].astype(float)
    assert len(tracks) == pytest.approx(len(old), rel=0.02)
    gap, nearest = KDTree(tracks[:, [0, 2, 3]]).query(old[:, [0, 2, 3]])
    assert np.mean(gap < 0.02) > 0.98
    assert len(set(tracks[:, 1])) == len(set(old[:, 1])) - (run == "at-rest")
    errors = np.abs(logit(tracks[nearest, 4]) - logit(old[:, 4]))
    if run == "at-rest":  # Track 2 takes a slightly different path in today's filter, and its travel counts.
        assert np.median(errors[old[:, 1] == 2]) < 0.005
        errors = errors[~np.isin(old[:, 1], (2, 6))]
    assert np.mean(errors < 1e-4) > 0.95
