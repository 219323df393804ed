"""A package that is missing or too old is named in one line, with a way to get it that breaks nothing."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

BAG = Path(__file__).parent / "compatibility" / "v3" / "bag"
ROSBAGS = "PIP_BREAK_SYSTEM_PACKAGES=1 pip install 'rosbags>=0.11.7'"
BAG_COMMANDS = [["track", BAG], ["track", "points.csv", "--bag-out", "new"], ["simulate", "crowd", "--duration", "1"]]


def refusal(folder, arguments, without=()):
    """The one line of a command that ends with status 2, and writes nothing."""
    (folder / "points.csv").write_text("stamp,x,y\n0,1,2\n")
    before = set(folder.iterdir())
    hide = f"import sys; sys.modules.update(dict.fromkeys({without}))"
    program = f"{hide}; from pmbm_tracker.cli import main; sys.exit(main())"
    done = subprocess.run([sys.executable, "-c", program, *arguments], cwd=folder, capture_output=True, text=True)
    assert (done.returncode, set(folder.iterdir())) == (2, before)
    (line,) = done.stderr.splitlines()
    return line


@pytest.mark.parametrize("arguments", BAG_COMMANDS)
def test_without_rosbags_no_bag_is_read_or_written(tmp_path, arguments):
    assert refusal(tmp_path, arguments, without=["rosbags"]).endswith(ROSBAGS)


@pytest.mark.parametrize("arguments", BAG_COMMANDS)
def test_a_rosbags_that_is_too_old_is_refused(tmp_path, monkeypatch, arguments):
    old = tmp_path / "site-packages"
    (old / "rosbags-0.11.5.dist-info").mkdir(parents=True)
    (old / "rosbags-0.11.5.dist-info" / "METADATA").write_text("Name: rosbags\nVersion: 0.11.5\n")
    (old / "rosbags.py").touch()
    monkeypatch.setenv("PYTHONPATH", str(old), prepend=os.pathsep)
    line = refusal(tmp_path, arguments)
    assert "rosbags 0.11.5 is too old" in line and line.endswith(ROSBAGS)


@pytest.mark.parametrize(
    ("module", "arguments", "advice"),
    [
        ("numpy", ["track", "points.csv"], "rosdep install"),
        ("scipy", ["track", "points.csv", "--smooth"], "rosdep install"),
        ("matplotlib", ["track", "points.csv", "--plot", "tracks.png"], "rosdep install"),
        ("matplotlib", ["demo"], "rosdep install"),
        ("rclpy", ["play", "any.bag"], "source ROS 2"),
    ],
)
def test_any_other_missing_package_is_not_to_be_got_from_pip(tmp_path, module, arguments, advice):
    line = refusal(tmp_path, arguments, without=[module])
    assert module in line and advice in line and "pip" not in line
