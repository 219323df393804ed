"""Chooses the topics of a bag to track from."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import filterfalse, islice
from logging import INFO, WARNING
from typing import Any

from pmbm_tracker.errors import InputError, Note
from pmbm_tracker.io.messages.ros_objects import TF_MESSAGE
from pmbm_tracker.io.pipeline.decoding import (
    CLOUD_TYPE,
    DETECTION_TYPES,
    LASER_TYPES,
    MAP_TYPE,
    ODOMETRY_TYPE,
    PLAN_TYPE,
    frame_of,
)
from pmbm_tracker.io.pipeline.fixed_frame import listed
from pmbm_tracker.io.pipeline.source import ScanSource
from pmbm_tracker.io.pipeline.transforms import frame_name, is_odom
from pmbm_tracker.io.recordings.bags import Bag
from pmbm_tracker.settings import NODE_NAME, Settings
from pmbm_tracker.settings.parameters import NEAR_MISS

PREVIEW = 5.0
"""Seconds read from the first scan on, to see which lidars tf connects. Even slow tf repeats within this."""

StaticTransform = tuple[str, str, float, float, float] | tuple[str, str, float, float, float, float, float, float]
"""Parent, child, x, y and yaw; and for a child that is not level with its parent, z, roll and pitch."""


@dataclass
class Selection:
    """The topics to read, named as in the bag."""

    scans: list[str]
    support: list[str]
    """Transforms, odometry, the map, the plan and the detections."""
    notes: list[Note]
    unconnected: list[str]
    """A line for each lidar that is left out because tf does not connect it."""


def feed(source: ScanSource, topic: str, type_name: str, bag_time: float, message: Any) -> None:
    """Hand one message of a bag to the source."""
    if type_name == TF_MESSAGE:
        source.add_transforms(message, static=_base(topic) == "tf_static")
    elif type_name == ODOMETRY_TYPE:
        source.add_odometry(message)
    elif type_name == MAP_TYPE:
        source.add_map(message)
    elif type_name == PLAN_TYPE:
        source.add_plan(message)
    elif type_name in DETECTION_TYPES:
        source.add_detections(message)
    else:
        source.add_scan(message, topic, bag_time)


def is_output(topic: str) -> bool:
    """Whether a tracker published this topic."""
    return f"/{NODE_NAME}/" in topic


def select_topics(
    bag: Bag, settings: Settings, named: Sequence[str] = (), static: Sequence[StaticTransform] = ()
) -> Selection:
    """The `named` scan topics, or those of `settings`; else `scan`; else one topic for each lidar that tf connects."""
    lasers, clouds = _of_type(bag, *LASER_TYPES), _of_type(bag, CLOUD_TYPE)
    if not lasers and not clouds:
        present = ", ".join(f"{name} ({_base(topic.type_name)})" for name, topic in bag.topics.items() if topic.count)
        raise InputError(f"the bag has no LaserScan, MultiEchoLaserScan or PointCloud2; it has {present}")
    if not named and settings.scan_topics != Settings.scan_topics:
        named = settings.scan_topics
    unconnected: list[str] = []
    if named:
        scans = list(dict.fromkeys(_find(name, lasers + clouds, "scan") for name in named))
    else:
        if not all(map(is_output, lasers + clouds)):
            lasers, clouds = ([name for name in names if not is_output(name)] for names in (lasers, clouds))
        scans = [name for name in lasers + clouds if name.strip("/") == "scan"][:1] or lasers or clouds
        if len(scans) > 1:
            scans, unconnected = _connected_lidars(bag, scans, settings, static)
        elif static and len(lasers) > 1 and scans[0] in lasers:
            scans = _with_linked_lidars(bag, scans[0], settings, static)
    others = [] if named else [name for name in lasers + clouds if name not in scans]
    left_out = f" Left out: {', '.join(others)}; choose with --topic or scan_topics." if others else ""
    note = Note(f"Reading {', '.join(scans)}.{left_out}", WARNING if others else INFO)
    selection = Selection(scans, _transform_topics(bag, scans), [note, *map(Note, unconnected)], unconnected)
    _add_odometry(bag, settings, selection)
    if settings.map_topic:
        selection.support.append(_find(settings.map_topic, _of_type(bag, MAP_TYPE), "map"))
    if settings.detections_topic:
        selection.support.append(_find_detections(bag, settings.detections_topic))
    plan = settings.plan_topic.strip("/")
    plans = [name for name in _of_type(bag, PLAN_TYPE) if plan and f"/{name}".endswith(f"/{plan}")]
    selection.support += _nearest(plans, scans[0]) or [name for name in plans if name.strip("/") == plan]
    return selection


def stray_links(bag: Bag, support: list[str], static: Sequence[StaticTransform], named: Sequence[str]) -> list[str]:
    """A log line for each of the user's links that seems to have a misspelt frame.

    A link may bring in a new frame: one that another link shares, one of the `named` frames of the settings and the
    site, or a new root whose name is unlike the others. Any other new frame is a dead end.
    """
    if not static:
        return []
    preview = ScanSource(Settings())
    first = _first_scans(bag, _of_type(bag, *LASER_TYPES, CLOUD_TYPE), support, preview)
    used = {*preview.transforms.frames(), *map(frame_of, first.values())}
    for transform in static:
        preview.add_static(*transform)
    links = dict.fromkeys((frame_name(parent), frame_name(child)) for parent, child, *_ in static)
    ends = Counter(frame for link in links for frame in link)
    known = {*used, *map(frame_name, named), *(frame for frame in ends if ends[frame] > 1)}
    lines = []
    for parent, child in links:
        if all(preview.transforms.chain(frame, child) is None for frame in used):
            fault = "connects no frame that a scan or tf uses"
        elif child not in known:
            fault = f"leads to {child}, which no scan or tf uses"
        elif parent not in known and get_close_matches(parent, known - {child}, cutoff=NEAR_MISS):
            fault = f"starts from {parent}, which no scan or tf uses"
        else:
            continue
        lines.append(
            f"The static transform from {parent} to {child} {fault}. Check its spelling: "
            f"the frames in the first {PREVIEW:g} s of the bag are {listed(used)}."
        )
    return lines


def _with_linked_lidars(bag: Bag, main: str, settings: Settings, static: Sequence[StaticTransform]) -> list[str]:
    """The `main` topic, and each further lidar that the user has named in a link, and so wants to be used."""
    names = [name for name in _of_type(bag, *LASER_TYPES) if not is_output(name)]
    connected, _ = _connected_lidars(bag, names, settings, static)
    named = {frame_name(frame) for link in static for frame in link[:2]}
    linked = [name for name, frame in first_frames(bag, connected).items() if frame in named]
    return list(dict.fromkeys([main, *linked])) if main in connected else [main]


def first_frames(bag: Bag, names: Sequence[str]) -> dict[str, str]:
    """The frame of each scan topic's first message that can be read."""
    return {name: frame_of(entry[-1]) for name in names for entry in islice(bag.messages([name]), 1)}


def every_lidar(bag: Bag, settings: Settings, named: Sequence[str]) -> list[str]:
    """The `named` scan topics, or those of `settings`; else all the laser scans; else all the clouds."""
    chosen = select_topics(bag, settings, named).scans
    if named or settings.scan_topics != Settings.scan_topics:
        return chosen
    alike = _of_type(bag, CLOUD_TYPE) if bag.topics[chosen[0]].type_name == CLOUD_TYPE else _of_type(bag, *LASER_TYPES)
    return list(dict.fromkeys(chosen + sorted(filterfalse(is_output, alike), key=len)))


def _connected_lidars(
    bag: Bag, names: list[str], settings: Settings, static: Sequence[StaticTransform]
) -> tuple[list[str], list[str]]:
    """The topics to track, and a log line for each lidar that is left out because tf does not connect it.

    One topic a frame, since two in one frame are one lidar, raw and filtered. Of clouds, only the largest.
    """
    names = sorted(names, key=lambda name: (_base(name) != "scan", len(name), name))
    support = _transform_topics(bag, names[:1])
    preview = ScanSource(settings)
    for transform in static:
        preview.add_static(*transform)
    first = _first_scans(bag, names, support, preview)
    if not first:
        return names[:1], []
    if bag.topics[names[0]].type_name == CLOUD_TYPE:  # The others are radars, or products of this one.
        return [max(first, key=lambda name: first[name].width * first[name].height)], []
    by_frame: dict[str, str] = {}
    for name in filter(first.__contains__, names):
        by_frame.setdefault(frame_of(first[name]), name)
    chain = preview.transforms.chain
    odometry = filter(is_odom, map(preview.transforms.natural_frame, by_frame))
    anchors = [settings.fixed_frame, *odometry, next(iter(by_frame))]
    groups = ([name for frame, name in by_frame.items() if chain(anchor, frame) is not None] for anchor in anchors)
    chosen = next(group for group in groups if group)
    return chosen, [
        f"tf does not connect {frame}, the frame of {name}, to {frame_of(first[chosen[0]])}. "
        "To track from both lidars, add the missing transforms with --static-tf; `pmbm-tracker align` finds them."
        for frame, name in by_frame.items()
        if name not in chosen
    ]


def _first_scans(bag: Bag, names: list[str], support: list[str], preview: ScanSource) -> dict[str, Any]:
    """The first message of each scan topic within the `PREVIEW`. Those of the `support` topics go to `preview`."""
    first: dict[str, Any] = {}
    end = float("inf")
    for topic, type_name, time, message in bag.messages(names + support):
        if time > end:
            break
        if topic in support:
            feed(preview, topic, type_name, time, message)
        else:
            first.setdefault(topic, message)
            end = min(end, time + PREVIEW)
    return first


def _transform_topics(bag: Bag, scans: list[str]) -> list[str]:
    """Where robots have a tf each, with the same frame names, only that of the scans' own namespace will do."""
    chosen = []
    for base in ("tf", "tf_static"):
        names = [name for name in _of_type(bag, TF_MESSAGE) if _base(name) == base]
        own = [name for scan in scans for name in _nearest(names, scan)]
        chosen += list(dict.fromkeys(own)) or names
    return chosen


def _add_odometry(bag: Bag, settings: Settings, selection: Selection) -> None:
    names = _of_type(bag, ODOMETRY_TYPE)
    if settings.odometry_topic != Settings.odometry_topic:
        selection.support += [_find(settings.odometry_topic, names, "odometry")] if settings.odometry_topic else []
    elif usual := _nearest([name for name in names if _base(name) == settings.odometry_topic], selection.scans[0]):
        selection.support += usual
    elif len(names) == 1:
        selection.support += names
        selection.notes.append(Note(f"Taking odometry from {names[0]} where tf has none.", INFO))
    elif names:
        selection.notes.append(Note(f"Odometry left out: {', '.join(names)}; choose with --set odometry_topic=NAME."))


def _find_detections(bag: Bag, wanted: str) -> str:
    if is_output(f"/{wanted}"):
        raise InputError(f"detections_topic is {wanted}, which the tracker itself publishes; name another detector's")
    names = [name for name in _of_type(bag, *DETECTION_TYPES) if not is_output(name)]
    return _find(wanted, names, "PoseArray or Detection3DArray")


def _of_type(bag: Bag, *type_names: str) -> list[str]:
    return sorted(name for name, topic in bag.topics.items() if topic.type_name in type_names and topic.count)


def _base(name: str) -> str:
    return name.rpartition("/")[2]


def _nearest(names: list[str], scan: str) -> list[str]:
    """Those of `names` in the deepest namespace that holds the topic `scan`."""
    spaces = {name: "/" + name.lstrip("/").removesuffix(_base(name)) for name in names}
    depths = {name: len(space) for name, space in spaces.items() if f"/{scan.lstrip('/')}".startswith(space)}
    return [name for name, depth in depths.items() if depth == max(depths.values())]


def _find(wanted: str, names: list[str], kind: str) -> str:
    """The topic with this name, leading slash or not; else the only one that has it inside a namespace."""
    exact = [name for name in names if name.strip("/") == wanted.strip("/")]
    inside = [name for name in names if name.endswith(f"/{wanted}")]
    if exact or len(inside) == 1:
        return wanted if wanted in exact else (exact or inside)[0]
    raise InputError(f"the bag has no {kind} topic {wanted!r}; it has {', '.join(names) or 'none'}")
