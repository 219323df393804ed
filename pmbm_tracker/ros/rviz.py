"""The configuration that `lidar.launch.py` gives to RViz. It needs no ROS.

RViz's `-f` option is applied after the file is loaded, and a Map display goes on waiting for the file's frame. So the
frames must be right in the file itself, and each launch writes one for its namespace and its widest class of objects.
"""

import os
import tempfile
from pathlib import Path

import yaml

from pmbm_tracker.io.messages.viewers import LIDAR, ROOM
from pmbm_tracker.products.forecast import CELL
from pmbm_tracker.settings import Settings

HEADING = "# Written anew by each lidar.launch.py, until RViz saves over it.\n"
"""RViz keeps no comments, so a file without this line holds the user's own changes."""


def adapted(template: str, node: str, settings: Settings) -> str:
    """The text of rviz/lidar.rviz, for a tracker with this full name and these settings."""
    config = yaml.safe_load(template)
    manager, widest = config["Visualization Manager"], max(each.object_width for each in settings.by_class)
    manager["Global Options"]["Fixed Frame"] = f"{node}/{ROOM}"
    view = manager["Views"]["Current"]
    view["Target Frame"], view["Scale"] = f"{node}/{LIDAR}", view["Scale"] / (widest / Settings.object_width)
    for display in manager["Displays"]:
        if "Size (m)" in display:  # The forecast, whose squares must be as large as its cells.
            display["Size (m)"] = CELL * settings.object_width
    return HEADING + yaml.safe_dump(config, sort_keys=False)


def write_config(template: Path, node: str, settings: Settings) -> tuple[Path, bool]:
    """The file for RViz to load, under ROS_HOME; and whether it is one that the user has saved, which is left alone."""
    text, name = adapted(template.read_text(encoding="utf-8"), node, settings), f"{node.replace('/', '.')}.rviz"
    path = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser() / "rviz" / name
    try:
        if path.exists() and not HEADING.encode().startswith(path.read_bytes()[: len(HEADING)]):
            return path, True
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError:  # As with a home folder that is read-only.
        path = Path(tempfile.mkdtemp(), name)
        path.write_text(text, encoding="utf-8")
    return path, False
