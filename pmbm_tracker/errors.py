"""What the package tells its user: the one exception that it raises on purpose, log lines, and what to install."""

import logging
import re
from importlib.util import find_spec

OLDEST_ROSBAGS = (0, 11, 7)
"""The first that brings backports.zstd, which reads compressed bags."""


class InputError(ValueError):
    """Bad input. The message is one line that names the cause."""


class Note(str):
    """A line for the log. Its `level` is one of `logging`'s: a warning, unless it says that all is as it should be."""

    level: int

    def __new__(cls, text: str, level: int = logging.WARNING) -> "Note":
        note = super().__new__(cls, text)
        note.level = level
        return note


def missing_package(module: str) -> str:
    """One line on how to get a module. Never `pip install scipy`: it would put a NumPy 2 over apt's NumPy 1."""
    package = module.partition(".")[0]
    if package in ("rosbags", "backports"):
        needed = f"rosbags>={'.'.join(map(str, OLDEST_ROSBAGS))}"
        return f"bags need the Python package {needed}: PIP_BREAK_SYSTEM_PACKAGES=1 pip install '{needed}'"
    if package.startswith(("rcl", "rosidl", "ament")) or package.endswith(("_msgs", "_srvs", "_interfaces")):
        return f"{package} is not installed: source ROS 2, or install the `ros` extra"
    return (
        f"the Python module {module} is not installed: run `rosdep install --from-paths src --ignore-src` and "
        "`colcon build` in a workspace, or `make build` in a clone"
    )


def require_rosbags() -> None:
    """colcon installs the package whichever rosbags there is, or none."""
    from importlib.metadata import version

    found = version("rosbags") if find_spec("rosbags") else ""
    if tuple(map(int, re.findall(r"\d+", found))) < OLDEST_ROSBAGS:
        raise InputError(f"rosbags {found} is too old; " * bool(found) + missing_package("rosbags"))
