"""The two promises: programs written against 58d241b keep working, and what it stored opens whole.

It wrote the files in v1/, from a simulated walker, and the presets are its own.
"""

import json
import shutil
from dataclasses import asdict
from pathlib import Path

import pytest
import yaml
from interface import interface

from pmbm_tracker import Tracker, load_settings
from pmbm_tracker.cli import main
from pmbm_tracker.recordings.tables import read_table
from pmbm_tracker.ros.launch_arguments import ARGUMENTS

V1 = Path(__file__).with_name("v1")
THEN, NOW = json.loads((V1 / "interface.json").read_text()), interface()


@pytest.fixture
def replayed(tmp_path, monkeypatch):
    """Today's outputs from the stored bag, which stays as it is."""
    pytest.importorskip("rosbags")
    monkeypatch.chdir(tmp_path)
    shutil.copytree(V1 / "bag", "old")
    assert main(["track", "old", "--out", "tracks.csv", "--stats", "stats.json", "--bag-out", "new"]) == 0
    assert Path("old/bag.mcap").read_bytes() == (V1 / "bag" / "bag.mcap").read_bytes()


@pytest.mark.parametrize("name", THEN["calls"])
def test_a_call_keeps_its_arguments_in_order_with_their_defaults_and_needs_no_new_one(name):
    old, new = THEN["calls"][name], NOW["calls"][name]
    assert new[: len(old)] == old
    assert all(len(argument) == 2 for argument in new[len(old) :])


def test_flags_topics_presets_and_launch_arguments_are_all_there_and_new_columns_come_last():
    for command, flags in THEN["flags"].items():
        assert flags.items() <= NOW["flags"][command].items()
    assert THEN["topics"].items() <= NOW["topics"].items()
    assert set(THEN["presets"]) <= set(NOW["presets"])
    assert NOW["columns"][: len(THEN["columns"])] == THEN["columns"]
    assert {"scan_topic", "fixed_frame", "preset", "params_file", "namespace", "use_sim_time"} <= ARGUMENTS.keys()


def test_every_parameter_takes_the_values_that_it_took_when_it_could():
    for name, (low, high, choices, live) in THEN["ranges"].items():
        now = NOW["ranges"][name]
        kept = float(now[0]) <= float(low), float(now[1]) >= float(high), set(choices) <= set(now[2]), now[3] >= live
        assert (name, kept) == (name, (True,) * 4)


@pytest.mark.parametrize("path", sorted(V1.glob("*.yaml")), ids=lambda path: path.stem)
def test_a_parameter_file_opens_with_every_value(path):
    (section,) = yaml.safe_load(path.read_text()).values()
    stored = section["ros__parameters"]
    loaded = json.loads(json.dumps(asdict(Tracker(load_settings(params=path)).settings)))
    assert {name: loaded[name] for name in stored} == stored


def test_stored_tracks_agree_with_todays_from_the_stored_bag(replayed, capsys):
    capsys.readouterr()
    assert main(["evaluate", "tracks.csv", str(V1 / "tracks.csv"), "--json"]) == 0
    score = json.loads(capsys.readouterr().out)["clear_mot"]
    assert score["objects"] == len(read_table(V1 / "tracks.csv", THEN["columns"])["id"]) > 5
    assert (score["recall"] > 0.8, score["position_error"] < 0.05) == (True, True)


def test_stats_keep_their_keys_and_the_stored_bag_loses_no_scan(replayed):
    old, new = (json.loads(path.read_text()) for path in (V1 / "stats.json", Path("stats.json")))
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
