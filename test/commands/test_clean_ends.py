"""No command replaces an input, leaves a half-written output behind, or blames the wrong file."""

import errno
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from input_bags import scan_entries, write_bag
from input_messages import EPOCH
from PIL import Image

from pmbm_tracker import Tracker, cli
from pmbm_tracker.cli import main
from pmbm_tracker.commands import learn, simulate
from pmbm_tracker.evaluation import export
from pmbm_tracker.people.person_model import SHIPPED
from pmbm_tracker.settings.parameters import find_preset

SIGNALS = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]
MAP = "{{image: {}, resolution: 1, origin: [50, 50, 0], negate: 0, occupied_thresh: 0.65, free_thresh: 0.2}}"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """It holds in.bag. SIGHUP is not ignored, even if the tests run under nohup."""
    monkeypatch.chdir(tmp_path)
    write_bag(tmp_path / "in.bag", scan_entries())
    previous = signal.signal(signal.SIGHUP, lambda *_: pytest.fail("the command did not handle SIGHUP"))
    yield
    signal.signal(signal.SIGHUP, previous)


def files():
    return sorted(each.name for each in Path().iterdir())


@pytest.mark.parametrize(
    "name", ["model.npz", "p.yaml", "site.yaml", "own.yaml", "own.pgm", "mask.yaml", "mask.pgm", "new.yaml", "new.pgm"]
)
def test_track_replaces_none_of_its_inputs(name, capsys):
    shutil.copy(SHIPPED, "model.npz")
    Path("p.yaml").write_text("/**: {ros__parameters: {foreground_model: model.npz}}")
    Path("site.yaml").write_text("{map: own.yaml, ignore: mask.yaml}")
    for stem in ("own", "mask", "new"):
        Path(f"{stem}.yaml").write_text(MAP.format(f"{stem}.pgm"))
        Path(f"{stem}.pgm").write_bytes(b"P5 1 1 255\n\0")
    before = Path(name).read_bytes()
    assert main(f"track in.bag --params p.yaml --site site.yaml --map new.yaml --stats {name}".split()) == 2
    assert f"cannot write {name}: it is an input" in capsys.readouterr().err
    assert Path(name).read_bytes() == before


@pytest.mark.parametrize("source", [SHIPPED, find_preset("people")], ids=["model", "preset"])
@pytest.mark.parametrize(
    "command", ["track in.bag --out demo.png", "learn in.bag --out demo.png", "simulate crowd --out demo.png", "demo"]
)
def test_no_command_replaces_the_shipped_model_or_a_preset(command, source, capsys, monkeypatch):
    if command == "demo":
        pytest.importorskip("matplotlib")
    monkeypatch.setattr(Path, "replace", lambda *_: pytest.fail("it was about to be replaced"))
    Path("demo.png").symlink_to(source)
    assert main(command.split()) == 2
    assert "cannot write demo.png: it is an input" in capsys.readouterr().err


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def write_users_files():
    shutil.copy("in.bag", "other.bag")
    write_bag(Path("folder"), scan_entries()[:2], "MCAP")
    Path("walk.csv").write_text("stamp,x,y\n0,1.000000,2.000000\n")
    Path("labels.truth.csv").write_text(
        "stamp,id,x,y,vx,vy,extent_xx,extent_xy,extent_yy,visible,class\n0,1,1,2,0,0,1,0,1,1,0\n"
    )
    Path("site.yaml").write_text("lines: {door: [[1, 0], [4, 0]]}")
    Path("notes.json").write_text('{"scans": "of Monday"}')
    Path("index.html").write_text("<!doctype html><title>Mine</title>")
    np.savez("data.npz", np.ones(3))
    for name in ("map.png", "demo.gif"):
        Image.new("L", (4, 4)).save(name)


@pytest.mark.parametrize(
    "command",
    [
        *(f"track {option} other.bag in.bag" for option in ("--out", "--stats", "--plot", "--bag-out")),
        *(f"track {option} other.bag in.bag walk.csv" for option in ("--out", "--stats", "--bag-out")),
        "track --stats folder in.bag other.bag",
        "track in.bag --stats folder/folder.mcap",
        *(f"track in.bag --out {name}" for name in ("walk.csv", "labels.truth.csv", "site.yaml")),
        "track in.bag --site site.yaml --events walk.csv",
        "track in.bag --stats notes.json",
        *(f"track in.bag --plot {name}" for name in ("map.png", "demo.gif", "index.html")),
        *(f"simulate paper-1 --out {name}" for name in ("walk.csv", "labels.csv", "in.bag")),
        "simulate crowd --out labels",
        *(f"learn in.bag --out {name}" for name in ("other.bag", "data.npz")),
        "demo",
    ],
)
def test_no_command_replaces_a_file_that_is_no_earlier_output_of_its_kind(command, capsys):
    if command == "demo":
        pytest.importorskip("matplotlib")
    write_users_files()
    before = contents()
    assert main(command.split()) == 2
    assert ("cannot write" in capsys.readouterr().err, contents() == before) == (True, True)


@pytest.mark.parametrize("plot", ["p.html", "p.png", "p.gif"])
def test_track_replaces_its_own_outputs_but_not_those_of_another_kind(plot):
    pytest.importorskip("matplotlib")
    write_bag(Path("short.bag"), scan_entries()[:3])
    Path("site.yaml").write_text("lines: {door: [[1, 0], [4, 0]]}")
    Path("s.json").touch()
    command = f"track short.bag --site site.yaml --out t.csv --stats s.json --events e.csv --plot {plot}".split()
    assert [main(command), main(command), main(["track", "short.bag", "--out", "e.csv"])] == [0, 0, 2]


def test_simulate_replaces_its_own_outputs_but_not_the_truth_of_another_recording(capsys):
    assert [main(["simulate", "paper-1", "--seed", seed]) for seed in "12"] == [0, 0]
    before = contents()
    assert main(["simulate", "crowd", "--out", "paper-1"]) == 2
    assert ("it is the truth of paper-1.csv" in capsys.readouterr().err, contents() == before) == (True, True)
    for _ in range(2):
        assert main(["simulate", "crowd", "--duration", "0.2"]) == 0
        shutil.rmtree("crowd")


def signal_in_step(monkeypatch, *numbers):
    step = Tracker.step

    def interrupted(self, scan, detections):
        for number in numbers if abs(scan.stamp - EPOCH - 1) < 0.01 else ():
            signal.raise_signal(number)
        return step(self, scan, detections)

    monkeypatch.setattr(Tracker, "step", interrupted)


@pytest.mark.parametrize("numbers", [[signal.SIGTERM], [signal.SIGHUP], [signal.SIGHUP, signal.SIGHUP]])
def test_a_signal_to_track_keeps_the_tracks_so_far(numbers, monkeypatch):
    signal_in_step(monkeypatch, *numbers)
    assert main(["track", "in.bag", "--out", "t.csv", "--stats", "s.json"]) == 130
    assert (files(), json.loads(Path("s.json").read_text())["scans"]) == (["in.bag", "s.json", "t.csv"], 11)


def test_under_nohup_a_hangup_changes_nothing(monkeypatch):
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal_in_step(monkeypatch, signal.SIGHUP)
    assert main(["track", "in.bag"]) == 0


def test_track_ends_cleanly_when_its_terminal_is_closed():
    program = """
import os, signal, sys
from pmbm_tracker import Tracker, cli
terminal, ours = os.openpty()
os.dup2(ours, 1), os.dup2(ours, 2)
step = Tracker.step
def hang_up(self, scan, detections):
    Tracker.step = step
    os.close(terminal)
    signal.raise_signal(signal.SIGHUP)
    return step(self, scan, detections)
Tracker.step = hang_up
sys.exit(cli.main(["track", "in.bag"]))
"""
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 130
    assert files() == ["in.bag", "tracks.csv"]


@pytest.mark.parametrize("number", SIGNALS)
@pytest.mark.parametrize(
    ("command", "module", "work"),
    [("learn in.bag --out m.npz", learn, "_read"), ("simulate crowd", simulate, "write_bag")],
)
def test_a_signal_to_another_command_leaves_nothing(command, module, work, number, monkeypatch, capsys):
    monkeypatch.setattr(module, work, lambda *_: signal.raise_signal(number))
    assert main(command.split()) == 130
    assert (files(), capsys.readouterr().err) == (["in.bag"], "Interrupted: nothing was written.\n")


@pytest.mark.parametrize("number", SIGNALS)
@pytest.mark.parametrize("command", ["track in.bag", "learn in.bag --out m.npz"])
def test_a_signal_while_the_command_loads_gives_one_line(command, number, monkeypatch, capsys):
    load = cli.import_module
    monkeypatch.setattr(cli, "import_module", lambda name: signal.raise_signal(number) or load(name))
    assert main(command.split()) == 130
    assert (files(), capsys.readouterr().err) == (["in.bag"], "Interrupted: nothing was written.\n")


@contextmanager
def largest_file(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize(
    ("outputs", "size", "name"),
    [
        ("--out t.csv --stats s.json", 2000, "t.csv"),
        ("--out t.csv --plot p.html", 20_000, "p.html"),
        ("--out t.csv --plot p.png", 10_000, "p.png"),
        ("--stats s.json --bag-out out", 2000, "out"),
        ("--stats s.json --events e.csv", 100, "s.json"),
    ],
)
def test_the_output_that_cannot_be_written_is_the_one_named(outputs, size, name, capsys):
    if name == "p.png":
        pytest.importorskip("matplotlib.font_manager")  # It writes a cache.
    Path("site.yaml").write_text("lines: {door: [[50, 0], [50, 1]]}")
    with largest_file(size):
        status = main(["track", "in.bag", "--site", "site.yaml", *outputs.split()])
    assert (status, files()) == (2, ["in.bag", "site.yaml"])
    assert capsys.readouterr().err.endswith(f"cannot write {name}: {os.strerror(errno.EFBIG)}\n")


def test_simulate_names_its_truth_when_that_cannot_be_written(monkeypatch, capsys):
    monkeypatch.setattr(export, "_TRUTH_FORMATS", ["%100000f"] * len(export.TRUTH_FIELDS))
    with largest_file(100_000):
        assert main(["simulate", "crowd", "--duration", "1"]) == 2
    assert "cannot write crowd.truth.csv" in capsys.readouterr().err
    assert files() == ["in.bag"]
