"""What the package says of itself in two places agrees."""

import json
import re
from pathlib import Path
from xml.etree import ElementTree

import pmbm_tracker
from pmbm_tracker.io.messages.outputs import TOPICS

ROOT = Path(__file__).parents[1]


def test_package_xml_has_the_version_of_the_code():
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == pmbm_tracker.__version__


def test_the_foxglove_layout_shows_the_scan_the_tracks_and_the_grids():
    layout = json.loads((ROOT / "foxglove" / "lidar.json").read_text())
    topics = layout["configById"][layout["layout"]]["topics"]
    assert set(topics) == {
        f"/pmbm_tracker/{topic}" for topic in TOPICS.keys() & {"returns", "markers", "shadows", "forecast", "site"}
    }
    assert len(topics) == 5 and all(each["visible"] for each in topics.values())


def test_the_parameter_blocks_for_nav2_load_beside_the_trackers_and_name_topics_that_exist(tmp_path):
    text = (ROOT / "docs" / "nav2.md").read_text(encoding="utf-8")
    (tmp_path / "robot.yaml").write_text("".join(re.findall(r"```yaml\n(.*?)```", text, re.DOTALL)))
    assert pmbm_tracker.load_settings(params=tmp_path / "robot.yaml") == pmbm_tracker.Settings()
    named = set(re.findall(r"topic: /pmbm_tracker/(\w+)", text))
    assert named == TOPICS.keys() & {"static_scan", "forecast", "swept", "target"} and len(named) == 4
