"""Every parameter, once: type, default, unit, range and description."""

import math
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from numbers import Integral, Real
from os import PathLike, fspath
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from pmbm_tracker.errors import InputError

NODE_NAME = "pmbm_tracker"
MIXTURE_COLUMNS = ("weight", "x", "y", "position_std", "vx", "vy", "velocity_std", "size", "points")
_MIXTURE_ROW = ", ".join(MIXTURE_COLUMNS)
CLASS_COLUMNS = ("share", "object_length", "object_width", "object_speed", "acceleration", "turn_acceleration")
OUTLINES = ("round", "box")
_ACCEPTED = {int: Integral, float: Real}
_ROW_LENGTHS = {"region": 2, "body_masks": 4, "birth": len(MIXTURE_COLUMNS), "initial": len(MIXTURE_COLUMNS)}
_ROW_LENGTHS["class_models"] = len(CLASS_COLUMNS)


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


def _plain(name: str, value: Any) -> Any:
    """A path as text, NumPy's values as Python's, and a list as a flat tuple: [(0, 0), (1, 2)] gives (0, 0, 1, 2)."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if not isinstance(value, tuple | list):
        return fspath(value) if isinstance(value, PathLike) else value
    items = [_plain(name, item) for item in value]
    if not (name in _ROW_LENGTHS and any(isinstance(item, tuple) for item in items)):
        return tuple(items)
    for item in items:
        if not isinstance(item, tuple) or len(item) != _ROW_LENGTHS[name]:
            raise InputError(f"{name} must hold rows of {_ROW_LENGTHS[name]} numbers, but one is {item!r}")
    return tuple(number for item in items for number in item)


@dataclass(frozen=True)
class Settings:
    """The tracker's parameters. The defaults are the `people` preset."""

    # Input
    scan_topics: tuple[str, ...] = _basic(("scan",), "Topics of the lidars that the node tracks from.", live=False)
    odometry_topic: str = _basic(
        "odom", "Topic of Odometry messages. They are used only where tf does not have the same link.", live=False
    )
    map_topic: str = _basic(
        "", "Topic of an OccupancyGrid map, which helps to find people who never move; empty for none.", live=False
    )
    fixed_frame: str = _basic("", "Frame of the tracks; empty to choose one automatically.", live=False)
    region: tuple[float, ...] = _basic(
        (), "Track only inside this polygon: x1, y1, x2, y2, ... in the fixed frame.", "m"
    )
    body_masks: tuple[float, ...] = _basic(
        (), "Ignore returns in these boxes on the robot: x_min, y_min, x_max, y_max, ... in body_frame.", "m"
    )
    body_frame: str = _basic(
        "base_link", "The robot's frame, for body_masks and ~/follow. If tf lacks it, the scan's own is used."
    )
    min_height: float = _basic(-0.3, "Bottom of the band cut from a point cloud, relative to the sensor.", "m", -50, 50)
    max_height: float = _basic(0.3, "Top of the band cut from a point cloud, relative to the sensor.", "m", -50, 50)
    max_range: float = _basic(50.0, "Returns farther than this are ignored.", "m", 0.1, 500)
    transform_timeout: float = _advanced(0.3, "How long a scan waits for its transform.", "s", 0, 10)
    restart_gap: float = _advanced(
        10.0,
        "A jump ahead in time longer than this restarts the tracker, unless the lidar still sees the same room.",
        "s",
        0.5,
        1e6,
    )

    # Objects
    object_length: float = _basic(0.5, "Typical length of an object.", "m", 0.05, 100)
    object_width: float = _basic(0.4, "Typical width of an object.", "m", 0.05, 100)
    object_speed: float = _basic(1.2, "Typical speed of an object.", "m/s", 0.01, 100)
    acceleration: float = _basic(1.1, "Typical change of an object's velocity in one second.", "m/s", 0.001, 100)
    outline: str = _basic("round", "Shape of an object, for completing its unseen side.", choices=OUTLINES)
    turn_acceleration: float = _advanced(
        0.0, "Typical change of the turn rate in one second; 0 for constant velocity.", "rad/s", 0, 10, live=False
    )
    standing_acceleration: float = _advanced(
        0.35, "For an object at rest, `acceleration` is multiplied by this.", "", 0.01, 1
    )
    stepwise_noise: bool = _advanced(False, "Hold the acceleration constant over each step, as the paper does.")
    lifetime: float = _advanced(
        30.0,
        "Mean time that an object stays: p_S = exp(-T / lifetime). Someone hidden in a closed shadow stays until seen.",
        "s",
        0.1,
        1e9,
    )
    extent_memory: float = _advanced(
        0.5, "How long an object's measured size and shape are remembered: the paper's tau.", "s", 0.01, 1e9
    )
    rate_memory: float = _advanced(
        1.0, "How long the number of points that an object gives is remembered.", "s", 0.01, 1e9
    )
    extent_confidence: float = _advanced(
        20.0, "How many measured points the typical size is worth: the paper's v - 6.", "", 0.1, 1e6
    )
    rate_confidence: float = _advanced(
        10.0, "How many measured points the typical point count is worth: the paper's alpha.", "", 0.1, 1e6
    )
    points_per_object: float = _advanced(
        4.0, "Typical number of points on an object. A scan is thinned to match it.", "", 0.5, 1e4
    )

    # Birth
    object_density: float = _advanced(
        0.03,
        "Expected density of objects where no lidar has looked; 0 to start tracks from `birth` alone.",
        "1/m^2",
        0,
        10,
    )
    birth: tuple[float, ...] = _advanced(
        (), f"Where new objects appear; weights are per second. Rows of {_MIXTURE_ROW}."
    )
    initial: tuple[float, ...] = _advanced((), f"Undetected objects at the start. Rows of {_MIXTURE_ROW}.", live=False)

    # Sensor
    sensor_noise: float = _basic(0.02, "Standard deviation of a measured point.", "m", 0, 10)
    detection_probability: float = _advanced(
        0.95, "Probability that a scan detects an object in plain view: the paper's p_D.", "", 0.01, 1
    )
    clutter_density: float = _advanced(0.005, "Expected stray points in a scan: the paper's kappa.", "1/m^2", 0, 1e4)
    ghost_density: float = _advanced(
        0.002, "Expected stray clusters in a scan that look like objects.", "1/m^2", 0, 1e4
    )
    occlusion: bool = _advanced(True, "Lower the detection probability in shadows.")
    sensor_position: tuple[float, ...] = _advanced(
        (), "x, y of the sensor that measured bare points, so that objects cast shadows.", "m"
    )
    coast_limit: float = _advanced(
        3.0, "A hidden track is no longer reported once its position is this uncertain.", "object lengths", 0, 1e6
    )

    # Background
    background: bool = _basic(
        True, "Compare with past scans to tell objects from furniture. If false, shape alone decides.", live=False
    )
    scan_matching: bool = _basic(True, "Refine a moving lidar's pose by matching each scan to the walls.", live=False)
    settle_time: float = _basic(
        120.0,
        "How long scans are remembered. A track that stands this long is ended, unless it sways or came on two legs.",
        "s",
        1,
        1e6,
    )

    # Approximations
    partitions: tuple[str, ...] = _advanced(
        ("distance", "prediction", "sub"),
        "Methods that propose which points belong to the same object: by the gaps between them (distance), by the "
        "predicted tracks (prediction), by splitting clusters with too many points (sub), or by "
        "expectation maximisation (em).",
        choices=("distance", "prediction", "sub", "em"),
    )
    cluster_radii: tuple[float, ...] = _advanced(
        (0.3, 0.6), "Points closer than one of these radii are proposed as the same object.", "m", 0.001, 1e4
    )
    gate: float = _advanced(
        4.0, "Points farther than this from a track are not tried as its measurements.", "standard deviations", 1, 100
    )
    max_hypotheses: int = _advanced(10, "Most global hypotheses kept for a group of interacting tracks.", "", 1, 1000)
    prune_below: float = _advanced(
        5e-3, "A hypothesis is dropped below this weight, relative to the best.", "", 1e-12, 1
    )
    recycle_below: float = _advanced(
        0.05, "A track whose existence falls below this is returned to the undetected objects.", "", 1e-6, 0.5
    )
    merge_below: float = _advanced(1.0, "Hypotheses are merged if their divergence is below this.", "nats", 0, 100)

    # Output
    grid_rate: float = _advanced(5.0, "Highest rate at which the grids are published.", "Hz", 0.01, 100)
    trail_time: float = _advanced(3.0, "Length of the trail drawn behind a track.", "s", 0, 600)

    # New parameters go last, so that positional arguments keep their meaning.
    foreground_model: str = _advanced("", "A file from `pmbm-tracker learn`; empty for the shipped one.", live=False)
    stamp_offset: float = _advanced(
        0.0, "Added to each scan's stamp, for a lidar whose clock is off that of tf.", "s", -1e10, 1e10
    )
    forecast_time: float = _basic(2.0, "How far ahead ~/forecast and ~/swept predict.", "s", 0, 30)
    motion_modes: bool = _advanced(True, "Steady the reported velocities with a second filter. For scans only.")
    class_names: tuple[str, ...] = _advanced((), "Classes to track at once; empty for one kind of object.", live=False)
    class_outlines: tuple[str, ...] = _advanced((), "The outline of each class.", choices=OUTLINES, live=False)
    class_models: tuple[float, ...] = _advanced((), f"For each class a row of {', '.join(CLASS_COLUMNS)}.", live=False)
    smoothing_lag: float = _advanced(
        20.0, "`track --smooth` reads at least this far ahead of each scan.", "s", 0.1, 1e6, live=False
    )
    min_existence: float = _basic(
        0.0,
        "Report only tracks whose existence probability is at least this. Values up to 0.5 have no effect.",
        "",
        0,
        1,
    )
    min_travel: float = _basic(
        0.0, "Report only tracks that have been at two places at least this far apart.", "m", 0, 1e6
    )
    site_file: str = _basic("", "A YAML file with a map, areas to ignore, lines and zones; empty for none.", live=False)
    max_speed: float = _basic(
        0.5, "The most that ~/speed_limit allows. It must not be above the controller's top speed.", "m/s", 0.01, 50
    )
    braking: float = _basic(1.0, "The deceleration that the robot can be relied on for.", "m/s^2", 0.01, 50)
    robot_width: float = _basic(0.5, "Diameter of a circle round body_frame that holds the robot.", "m", 0.01, 20)
    plan_topic: str = _basic(
        "plan", "Topic of the Path along which ~/speed_limit looks; empty to go by the motion alone.", live=False
    )
    follow_id: int = _basic(0, "The id of the track that ~/target follows; 0 for none.", "", 0, 2**31 - 1)
    detections_topic: str = _basic(
        "",
        "PoseArray or Detection3DArray topic of the people that another detector finds; empty for none.",
        live=False,
    )
    events_file: str = _basic(
        "",
        "The SQLite file in which the node keeps the site's counts; empty for events.db in a folder of the node's name "
        "under $ROS_HOME, or none for no file.",
        live=False,
    )

    def __post_init__(self) -> None:
        for each in fields(self):
            name, spec, value = each.name, SPECS[each.name], _plain(each.name, getattr(self, each.name))
            object.__setattr__(self, name, value)
            listed = isinstance(each.default, tuple)
            if listed != isinstance(value, tuple):
                raise InputError(f"{name} must be {'a list' if listed else 'a single value'}, not {value!r}")
            kind: Any = get_args(each.type)[0] if listed else each.type
            for item in value if listed else (value,):
                if not isinstance(item, _ACCEPTED.get(kind, kind)):
                    raise InputError(f"{name} takes {kind.__name__} values, not {item!r}")
                if isinstance(item, str):
                    if spec.choices and item not in spec.choices:
                        raise InputError(f"{name} must be one of {', '.join(spec.choices)}, not {item!r}")
                elif not (math.isfinite(item) and spec.low <= item <= spec.high):
                    raise InputError(f"{name} must be finite and from {spec.low:g} to {spec.high:g}, not {item}")
        self._check_lists()

    @cached_property
    def by_class(self) -> tuple["Settings", ...]:
        """The settings as they hold for each class alone. With no `class_names`, there is one class."""
        single: dict[str, Any] = {"class_names": (), "class_outlines": (), "class_models": ()}
        rows = np.reshape(self.class_models, (-1, len(CLASS_COLUMNS)))[:, 1:].tolist()
        return tuple(
            replace(self, outline=outline, **single | dict(zip(CLASS_COLUMNS[1:], row, strict=True)))
            for outline, row in zip(self.class_outlines, rows, strict=True)
        ) or (self,)

    def of_classes(self, name: str) -> NDArray[Any]:
        """The value of a parameter for each class. Index it by the tracks' classes."""
        if name not in self._columns:
            self._columns[name] = np.array([getattr(each, name) for each in self.by_class])
        return self._columns[name]

    @cached_property
    def _columns(self) -> dict[str, NDArray[Any]]:
        return {}

    @property
    def class_shares(self) -> tuple[float, ...]:
        """Of each class among new objects."""
        shares = self.class_models[:: len(CLASS_COLUMNS)] or (1.0,)
        return tuple(share / sum(shares) for share in shares)

    def _check_lists(self) -> None:
        self._check_classes()
        for name, length in _ROW_LENGTHS.items():
            if (count := len(getattr(self, name))) % length:
                raise InputError(f"{name} must hold rows of {length} numbers, but has {count} numbers")
        if 0 < len(self.region) < 6:
            raise InputError("region must have at least three corners")
        if len(self.sensor_position) not in (0, 2):
            raise InputError("sensor_position must be x, y or empty")
        for name in ("partitions", "cluster_radii"):
            if not getattr(self, name):
                raise InputError(f"{name} must not be empty")
        for name in ("birth", "initial"):
            for column in ("weight", "position_std", "velocity_std", "size", "points"):
                if min(getattr(self, name)[MIXTURE_COLUMNS.index(column) :: len(MIXTURE_COLUMNS)], default=1) <= 0:
                    raise InputError(f"every {column} in {name} must be above 0")

    def _check_classes(self) -> None:
        classes = len(self.class_names)
        if len(set(self.class_names) - {""}) < classes:
            raise InputError("class_names must differ from one another, and none may be empty")
        for name, length in (("class_outlines", classes), ("class_models", classes * len(CLASS_COLUMNS))):
            if (count := len(getattr(self, name))) != length:
                raise InputError(f"{name} must have {length} values for {classes} class_names, but has {count}")
        if min(self.class_models[:: len(CLASS_COLUMNS)], default=1) <= 0:
            raise InputError("every share in class_models must be above 0")
        try:
            _ = self.by_class
        except InputError as error:
            raise InputError(f"in class_models, {error}") from None


SPECS: dict[str, Spec] = {each.name: each.metadata["spec"] for each in fields(Settings)}
