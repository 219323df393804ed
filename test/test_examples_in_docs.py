"""The commands and programs in the manual run as printed, on a short simulated recording."""

import json
import os
import re
import shlex
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from pmbm_tracker import load_settings, track
from pmbm_tracker.cli import main

ROOT = Path(__file__).parent.parent
SHORT = ["--duration", "1.5"]
EVENTS = ".ros/pmbm_tracker/events.db"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    path = tmp_path_factory.mktemp("manual") / "bag"
    assert main(["simulate", "robot", "--out", str(path), *SHORT]) == 0
    return path


@pytest.fixture
def folder(bag, tmp_path, monkeypatch):
    """The current folder, with the files that the manual takes a reader to have."""
    for name in ("my.bag", "monday.bag", "tuesday.bag"):
        (tmp_path / name).symlink_to(bag)
    (tmp_path / "site.yaml").write_text("lines:\n  door: [[1, -4], [10, -4]]\n")
    (tmp_path / "my.yaml").write_text(blocks("docs/tuning.md", "yaml")[0])
    (tmp_path / EVENTS).parent.mkdir(parents=True)
    shutil.copy(ROOT / "test" / "compatibility" / "events-1" / "events.db", tmp_path / EVENTS)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    ("page", "outputs"),
    [
        ("README.md", ["tracks.csv", "tracks.png", "run.html", "events.csv", "counts.html"]),
        ("docs/recordings.md", ["tracks.csv", "run.html", "tracked", "out/monday.stats.json"]),
        ("docs/replay.md", ["run.html"]),
        ("docs/site.md", ["stats.json", "events.csv"]),
        ("docs/smoothing.md", ["tracks.csv"]),
        ("docs/tuning.md", ["tracks.csv"]),
        ("docs/evaluation.md", ["crowd.truth.csv", "tracks.csv"]),
    ],
)
def test_the_commands_of_a_page_write_what_it_says(folder, page, outputs):
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *words = map(os.path.expanduser, shlex.split(line, comments=True) or [""])
        if program == "mkdir":
            Path(*words).mkdir()
        elif program == "pmbm-tracker":
            assert main(words + SHORT * (words[0] == "simulate")) == 0, line
    assert [name for name in outputs if not (folder / name).exists()] == []


def test_the_reports_and_the_query_of_the_manual_run_on_an_events_file(folder):
    lines = re.findall(r"^pmbm-tracker (report .*)", "".join(blocks("docs/counting.md", "sh")), re.MULTILINE)
    assert [main(list(map(os.path.expanduser, shlex.split(line)))) for line in lines] == [0, 0]
    with closing(sqlite3.connect(folder / EVENTS)) as database:
        assert [row[1] for row in database.execute(blocks("docs/counting.md", "sql")[0])] == ["door", "desk"]


@pytest.mark.parametrize("page", ["docs/recordings.md", "docs/smoothing.md"])
def test_the_program_of_a_page_prints_the_tracks_of_a_bag(folder, page, capsys):
    [program] = blocks(page, "python")
    exec(program, {})
    assert re.search(r"\[\d+( +\d+)*\]", capsys.readouterr().out)


def test_the_scene_that_the_manual_builds_is_tracked_well(capsys):
    [program] = blocks("docs/evaluation.md", "python")
    exec(program, {})
    assert float(capsys.readouterr().out) > 0.9


def test_the_parameter_file_sets_its_preset_and_its_region(folder):
    settings = load_settings(params="my.yaml")
    assert (settings.outline, settings.region) == ("box", (0, -5, 40, -5, 40, 5, 0, 5))


def test_the_csv_of_points_has_an_empty_scan_between_two_others(folder):
    (folder / "points.csv").write_text(blocks("docs/recordings.md", "csv")[0])
    assert [len(result.foreground) for result in track("points.csv")] == [2, 0, 1]


def test_every_column_and_every_key_of_the_outputs_is_described(folder):
    assert main(["track", "my.bag", "--site", "site.yaml", "--out", "t.csv", "--stats", "s.json"]) == 0
    names = [*(folder / "t.csv").read_text().splitlines()[0].split(","), *json.loads((folder / "s.json").read_text())]
    page = (ROOT / "docs" / "recordings.md").read_text(encoding="utf-8")
    assert [name for name in names if f"`{name}`" not in page] == []
