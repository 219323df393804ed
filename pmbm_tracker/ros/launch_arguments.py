"""What the launch files make of their arguments. It needs no ROS.

An included launch file cannot tell what it was given from what its parent has: they share one set of configurations.
"""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pmbm_tracker.errors import InputError
from pmbm_tracker.settings import NODE_NAME, SPECS, Settings
from pmbm_tracker.settings.parameters import DEFAULT_PRESET, load_settings, objection

ARGUMENTS = {
    "scan_topics": "Topic of the lidar, or several with commas between. Default: scan.",
    "scan_topic": "The same as scan_topics.",
    "odometry_topic": "Used where tf has no odometry. Default: odom.",
    "fixed_frame": "Frame of the tracks. Default: chosen automatically.",
    "stamp_offset": "Seconds to add to each scan's stamp. Default: 0.",
    "preset": "people, vehicles, mixed, following or paper-27-targets. Default: people.",
    "params_file": "A parameter file, applied over the preset. It may be the whole robot's.",
    "namespace": "Namespace of the tracker and its topics.",
    "site_file": "A site file, with lines to count at and zones to watch.",
    "events_file": "Where the site's counts are kept, or none. Default: under $ROS_HOME.",
    "follow_id": "The id of the track for ~/target to follow. Default: none.",
    "respawn": "Start the tracker again if it ends. Default: the including file's use_respawn, or else false.",
    "use_sim_time": "Follow /clock. Default: false, but true with a bag or the demo.",
}
"""Those of both launch files. What is left empty is not passed on, so that it cannot override the parameter file."""
LIDAR_ARGUMENTS = ARGUMENTS | {
    "bag": "A ROS 1 or ROS 2 bag to replay.",
    "demo": "Play a simulated scene, which needs no sensor: true for a lobby, or robot. Default: false.",
    "rviz": "Start RViz. Default: true.",
}
_PARAMETERS = ("odometry_topic", "fixed_frame", "stamp_offset", "preset", "follow_id")
RESPAWN_DELAY = 1.0
"""Seconds."""
_FLAGS = {"true": True, "1": True, "false": False, "0": False}


class LaunchArguments:
    """A view of a launch context's configurations."""

    def __init__(self, configurations: Mapping[str, Any]) -> None:
        self._given = configurations
        self.notes = [
            f"{name} is no argument of the tracker's launch file: to give it to the tracker, put it in params_file."
            for name in SPECS
            if name in configurations and name not in ARGUMENTS
        ]
        """Lines for the log."""

    def flag(self, name: str, default: bool | None) -> bool | None:
        """A parent may have another use for the name, so a value that is neither true nor false stops nothing."""
        text = self._text(name)
        if text and text.lower() not in _FLAGS:
            self.notes.append(f"The tracker ignores {name}:={text}, which is neither true nor false.")
        return _FLAGS.get(text.lower(), default)

    @property
    def demo(self) -> str:
        """The name of the scene to play, or nothing."""
        return "robot" if self._text("demo").lower() == "robot" else "lobby" if self.flag("demo", False) else ""

    def path(self, name: str) -> str:
        return str(Path(text).expanduser()) if (text := self._text(name)) else ""

    @property
    def namespace(self) -> str:
        """Within the one that a parent has pushed, and nothing if that is it already."""
        own = self._text("namespace").strip("/")
        return "" if f"/{own}/" in f"/{self._text('ros_namespace')}/" else own

    @property
    def frame(self) -> str:
        """The frame that the node ties to its fixed frame: its own full name."""
        return "/".join(filter(None, [self._text("ros_namespace").strip("/"), self.namespace, NODE_NAME]))

    @property
    def global_parameters(self) -> list[Any]:
        """The files and (name, value) pairs that a parent sets for every node, less those that ours would refuse."""
        given = self._given.get("global_params", ())
        return [each for each in given if not (isinstance(each, tuple) and objection(*each))]

    @property
    def settings(self) -> Settings:
        """Those of the preset and the file, for the viewer's sake. If they are faulty, the node will say why."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return load_settings(self._text("preset") or DEFAULT_PRESET, self.path("params_file"))
        except InputError:
            return Settings()

    def clock(self, playing: bool) -> list[dict[str, bool]] | None:
        """A Node's `parameters`."""
        simulated = self.flag("use_sim_time", playing or None)
        return None if simulated is None else [{"use_sim_time": simulated}]

    def node(self, playing: bool = False) -> dict[str, Any]:
        """The options of the tracker's Node. With `playing`, a player publishes the scans, inside the namespace."""
        listed = (self._text("scan_topics") or self._text("scan_topic")).strip("[]")
        topics = [topic for each in listed.split(",") if (topic := each.strip(" '\""))]
        parameters = {name: self._text(name) for name in _PARAMETERS}
        parameters |= {name: self.path(name) for name in ("site_file", "events_file")}
        if playing:
            topics = [topic.lstrip("/") for topic in topics]
            parameters["odometry_topic"] = parameters["odometry_topic"].lstrip("/")
        parameters["scan_topics"] = ",".join(topics)
        if playing and self.demo == "robot":
            from pmbm_tracker.evaluation.driving import ROBOT  # Only this demo needs the simulator.

            parameters |= {name: str(getattr(ROBOT, name)) for name in ("max_speed", "braking", "robot_width")}
        arguments = ["--params-file", self.path("params_file")] if self.path("params_file") else []
        arguments += [word for name, value in parameters.items() if value for word in ("-p", f"{name}:={value}")]
        return {
            "package": NODE_NAME,
            "executable": "tracker_node",
            "namespace": self.namespace or None,
            "ros_arguments": arguments,
            "parameters": self.clock(playing),
            "output": "screen",
            "respawn": self.flag("respawn", self.flag("use_respawn", False)) and not playing,
            "respawn_delay": RESPAWN_DELAY,
        }

    def _text(self, name: str) -> str:
        return str(self._given.get(name) or "").strip()
