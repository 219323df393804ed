"""Every parameter, once: type, default, unit, range and description."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

from pmbm_tracker.errors import InputError


@dataclass(frozen=True)
class Spec:
    """What is known of a parameter besides its name and default. For a list, the limits hold for each item."""

    description: str
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    advanced: bool = False
    live: bool = True
    """Whether it can change while the tracker runs."""


def _basic(default: Any, description: str, unit: str = "", *limits: float, **more: Any) -> Any:
    return field(default=default, metadata={"spec": Spec(description, unit, *limits, **more)})  # type: ignore[arg-type]


def _advanced(default: Any, description: str, unit: str = "", *limits: float, **more: Any) -> Any:
    return _basic(default, description, unit, *limits, advanced=True, **more)


@dataclass(frozen=True)
class Settings:
    """The tracker's parameters. The defaults are the `people` preset."""

    # Input
    scan_topics: tuple[str, ...] = _basic(("scan",), "Topics of the lidars that the node tracks from.", live=False)
    odometry_topic: str = _basic("odom", "Odometry topic, used where tf lacks the same link.", live=False)
    map_topic: str = _basic("", "OccupancyGrid topic to use as a prior for the background; empty for none.", live=False)
    fixed_frame: str = _basic("", "Frame of the tracks; empty to choose one automatically.", live=False)
    region: tuple[float, ...] = _basic((), "Polygon x1, y1, x2, y2, ... in the fixed frame to track inside.", "m")
    body_masks: tuple[float, ...] = _basic((), "Boxes x_min, y_min, x_max, y_max, ... on the robot to ignore.", "m")
    body_frame: str = _basic("base_link", "Frame of body_masks; the scan's own frame if tf lacks this one.")
    min_height: float = _basic(-0.3, "Bottom of the band cut from a point cloud, relative to the sensor.", "m", -50, 50)
    max_height: float = _basic(0.3, "Top of the band cut from a point cloud, relative to the sensor.", "m", -50, 50)
    max_range: float = _basic(50.0, "Returns farther than this are ignored.", "m", 0.1, 500)
    transform_timeout: float = _advanced(0.3, "How long a scan waits for its transform.", "s", 0, 10)
    restart_gap: float = _advanced(10.0, "A jump ahead in time longer than this restarts the tracker.", "s", 0.5, 1e6)

    # Objects and sensor
    object_length: float = _basic(0.5, "Typical length of an object.", "m", 0.05, 100)
    object_width: float = _basic(0.4, "Typical width of an object.", "m", 0.05, 100)
    object_speed: float = _basic(1.2, "Typical speed of an object.", "m/s", 0.01, 100)
    sensor_noise: float = _basic(0.02, "Standard deviation of a measured point.", "m", 0, 10)

    # Background
    background: bool = _basic(True, "Learn the static scene and keep it out of the tracks.", live=False)
    scan_matching: bool = _basic(True, "Refine a moving sensor's pose against the background.", live=False)
    settle_time: float = _basic(120.0, "An object that stays put for this long becomes background.", "s", 1, 1e6)

    # Filter
    occlusion: bool = _advanced(True, "Lower the detection probability in shadows.")
    max_hypotheses: int = _advanced(10, "Most global hypotheses kept for a group of interacting tracks.", "", 1, 100000)

    # Output
    grid_rate: float = _advanced(5.0, "Highest rate at which the two grids are published.", "Hz", 0.01, 100)
    trail_time: float = _advanced(3.0, "Length of the trail drawn behind a track.", "s", 0, 600)

    def __post_init__(self) -> None:
        for name, spec in SPECS.items():
            value = getattr(self, name)
            for item in value if isinstance(value, tuple | list) else (value,):
                if isinstance(item, str):
                    if spec.choices and item not in spec.choices:
                        raise InputError(f"{name} must be one of {', '.join(spec.choices)}, not {item!r}")
                elif not (math.isfinite(item) and spec.low <= item <= spec.high):
                    raise InputError(f"{name} must be finite and from {spec.low:g} to {spec.high:g}, not {item}")


SPECS: dict[str, Spec] = {each.name: each.metadata["spec"] for each in fields(Settings)}
