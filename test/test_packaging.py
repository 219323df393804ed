"""What the package says of itself in two places agrees."""

import json
import re
import shlex
from pathlib import Path
from textwrap import dedent
from xml.etree import ElementTree

import pytest

import pmbm_tracker
from pmbm_tracker.errors import missing_package
from pmbm_tracker.io.messages.outputs import OPTIONAL_TOPICS, TOPICS

ROOT = Path(__file__).parents[1]


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def test_package_xml_has_the_version_of_the_code():
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == pmbm_tracker.__version__


def test_the_changelog_begins_with_this_version_as_ros_reads_it():
    changelog = pytest.importorskip("catkin_pkg.changelog").get_changelog_from_path(str(ROOT))
    version, _, changes = next(changelog.foreach_version(reverse=True))
    assert version == pmbm_tracker.__version__ and changes


def test_rosdep_brings_all_that_pip_would_but_the_optional_packages():
    """Each of these keys is in rosdistro. One that is not would make the whole `rosdep install` fail."""
    keys = {"PyYAML": "python3-yaml", "Pillow": "python3-pil", "beautifulsoup4": "python3-bs4", "Cython": "cython3"}
    lists = re.findall(r"requires ?= ?\[(.*?)\]", read("setup.py") + read("pyproject.toml"), re.DOTALL)
    names = set(re.findall(r'"([A-Za-z]\w+)', "".join(lists))) - {"lap", "rosbags", "wheel"}
    declared = {each.text for each in ElementTree.parse(ROOT / "package.xml").iter() if each.tag.endswith("_depend")}
    system = {key for key in declared if not re.fullmatch(r"[a-z0-9_]+", key) or key == "cython3"}
    tools = {"g++-static", "python3-dev", "python3-pytest"}
    assert system == {keys.get(name, f"python3-{name}") for name in names} | tools


def test_the_advice_on_rosbags_is_the_same_everywhere():
    command = missing_package("rosbags").partition(": ")[2]
    assert command in read("README.md") and command in read("docs/ros.md")
    assert f'"{shlex.split(command)[-1]}"' in read("setup.py")


def test_the_foxglove_layout_shows_the_scan_the_tracks_and_the_grids():
    layout = json.loads((ROOT / "foxglove" / "lidar.json").read_text())
    topics = layout["configById"][layout["layout"]]["topics"]
    wanted = {"returns", "markers", "shadows", "forecast", "site", "speed_markers"}
    assert set(topics) == {f"/pmbm_tracker/{topic}" for topic in TOPICS.keys() & wanted}
    assert len(topics) == 6 and all(each["visible"] for each in topics.values())


def test_the_parameters_for_nav2_load_beside_the_trackers_and_name_topics_that_exist(tmp_path):
    shipped, page = ((ROOT / name).read_text(encoding="utf-8") for name in ("nav2/params.yaml", "docs/nav2.md"))
    (tmp_path / "robot.yaml").write_text("".join(map(dedent, re.findall(r"```yaml\n(.*?)```", page, re.DOTALL))))
    for path in (ROOT / "nav2" / "params.yaml", tmp_path / "robot.yaml"):
        assert pmbm_tracker.load_settings(params=path) == pmbm_tracker.Settings()
    named = set(re.findall(r"(?:topic: /?|`/)pmbm_tracker/(\w+)", shipped + page))
    assert {"speed_limit", "static_scan", "forecast", "swept", "target"} <= named <= {*TOPICS, *OPTIONAL_TOPICS}
