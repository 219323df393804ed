"""The output topics, and which of them a step fills."""

import math
from collections import deque
from collections.abc import Callable, Container, Iterator, Mapping
from functools import cache

from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.messages import cdr, clouds, grids, ros_objects, speed, typed
from pmbm_tracker.io.messages.laser_scans import static_scans
from pmbm_tracker.io.messages.markers import Markers, drawing_unit
from pmbm_tracker.io.messages.ros_objects import Message, plain
from pmbm_tracker.io.messages.site import SiteTopics
from pmbm_tracker.io.messages.site_markers import site_markers
from pmbm_tracker.io.messages.viewers import LatestScans, cloud_frame, cloud_origin, viewing_frames
from pmbm_tracker.io.pipeline.pipeline import Step
from pmbm_tracker.io.pipeline.source import Handled
from pmbm_tracker.products.following import Follower
from pmbm_tracker.products.forecast import in_unknown_space
from pmbm_tracker.products.site.site_file import Site
from pmbm_tracker.products.site.watch import ZoneState
from pmbm_tracker.result import Counts, Result
from pmbm_tracker.scan import Scan
from pmbm_tracker.settings import NODE_NAME, Settings
from pmbm_tracker.tracker import Tracker
from pmbm_tracker.view import grid_images

TOPICS = {
    "tracks": "sensor_msgs/msg/PointCloud2",
    "poses": "geometry_msgs/msg/PoseArray",
    "foreground": "sensor_msgs/msg/PointCloud2",
    "returns": "sensor_msgs/msg/PointCloud2",
    "markers": "visualization_msgs/msg/MarkerArray",
    "undetected": "nav_msgs/msg/OccupancyGrid",
    "detection_probability": "nav_msgs/msg/OccupancyGrid",
    "shadows": "nav_msgs/msg/OccupancyGrid",
    "forecast": "nav_msgs/msg/OccupancyGrid",
    "swept": "sensor_msgs/msg/PointCloud2",
    "target": "geometry_msgs/msg/PoseStamped",
    "static_scan": "sensor_msgs/msg/LaserScan",
    "undetected_picture": "nav_msgs/msg/OccupancyGrid",
    "forecast_picture": "sensor_msgs/msg/PointCloud2",
    "lidars": "visualization_msgs/msg/MarkerArray",
    "site": "visualization_msgs/msg/MarkerArray",
    "speed_markers": "visualization_msgs/msg/MarkerArray",
}
"""Each topic under the node's name, with its type."""
OPTIONAL_TOPICS = {
    "objects": "derived_object_msgs/msg/ObjectArray",
    "detections": "vision_msgs/msg/Detection3DArray",
    "people": "people_msgs/msg/People",
    "speed_limit": "nav2_msgs/msg/SpeedLimit",
}
"""Those whose types not every ROS install has."""
GRID_TOPICS = ("forecast", "undetected", "shadows", "detection_probability", "undetected_picture", "forecast_picture")
"""Those that come from the tracker's state, and not from a result."""
VIEWED_TOPICS = ("undetected_picture", "forecast_picture", "lidars", "markers", "returns", "site", "speed_markers")
"""Whoever subscribes to one of these is a viewer, and needs `FRAMES`."""
SHIFTED_TOPICS = ("swept", "foreground", "returns", "forecast_picture")
"""Far from the fixed frame's origin, these clouds are in a frame near the lidar, and so need `FRAMES` too."""
FRAMES = "tf"
"""Stands for /tf among the topics, for the frames that the tracker adds."""
LATCHED_TOPICS = ("forecast",)
"""These are transient local, as Nav2's static layer asks."""

STAMPS_KEPT = 64
"""More scans than wait for their transform at any time."""
SAME_STAMP = 1e-6
"""Seconds. A date as a float is no finer than this."""


class Outputs:
    """Turns the results of successive steps into serialised messages."""

    def __init__(self, settings: Settings, node: str = NODE_NAME, site: Site | None = None) -> None:
        """`node` is the node's full name, without the leading slash."""
        self.settings = settings
        self.follower = Follower()
        self._node, self._site = node, site
        self.site_topics = SiteTopics(site or Site())
        self._markers, self._held = Markers(), grids.HeldRaster()
        self._lidars = LatestScans()
        self._stamps: deque[Message] = deque(maxlen=STAMPS_KEPT)
        self._grids_due = -math.inf
        self._latest: Result | None = None
        self._last_placed: Result | None = None
        """The same, but it outlasts a reset, so that the site can be drawn again with its counts at zero."""
        self._frame: str | None = None
        self._origin = 0j
        """Of the clouds' frame, in the fixed frame."""

    def expect(self, stamp: Message) -> None:
        """Note a scan's stamp, so that its outputs carry it to the nanosecond and can be matched to it exactly."""
        self._stamps.appendleft(stamp)

    def reset(self) -> None:
        """Forget the tracks, as the tracker has."""
        self._latest, self._lidars = None, LatestScans()
        self.follower.reset()

    def static_scans(self, handled: Handled) -> Iterator[bytes]:
        return static_scans(handled, self._latest, self.settings)

    def speed(self, step: Step, wanted: Container[str]) -> Iterator[tuple[str, bytes]]:
        """The wanted messages of the speed limit. A lidar that has never driven gets no markers."""
        header, governor = cdr.header_of(self._header(step.result.stamp, step.frame)), step.governor
        if governor and "speed_limit" in wanted:
            yield "speed_limit", speed.speed_limit(header, governor.limit())
        if governor and "speed_markers" in wanted and governor.drives:
            limit, yaw = governor.limit(), step.result.drift.yaw
            yield "speed_markers", speed.speed_markers(header, limit, governor.path, yaw, self.settings)

    def build(
        self,
        result: Result,
        tracker: Tracker,
        frame: str,
        now: float,
        scan: Scan | None,
        wanted: Container[str] = TOPICS,
        robot: Pose | None = None,
        behind: bool = False,
        hindsight: bool = False,
    ) -> Iterator[tuple[str, bytes]]:
        """Each wanted topic with its message, the most urgent first.

        `now` is in seconds, and never runs backwards. Without `robot`, its pose is taken to be the lidar's.
        A caller that is `behind` has a newer scan waiting, and the pictures and grids are left to that.
        With `hindsight`, the tracker has moved on since this result, and cannot say whether its zones are clear.
        """
        header = cdr.header_of(self._header(result.stamp, frame))
        if frame != self._frame:
            self.reset()
        self._latest, self._frame, kinds = result, frame, typed.kinds_of(self.settings)
        self._last_placed = result
        target = self.follower.update(result, robot or Pose.of(scan.pose if scan else None), self.settings)
        if scan is not None:
            self._lidars.add(scan, result.drift, now)
            self._origin = cloud_origin(Pose.of(scan.pose).shift)
        elif len(result.foreground):
            self._origin = cloud_origin(complex(*result.foreground[0]))
        origin = self._origin
        nearby = self._cloud_header(result.stamp, frame) if origin else header
        zones = dict if hindsight else cache(tracker.zones)
        if any(topic in wanted for topic in self.site_topics.estimates):
            yield from self.site_topics.estimated(zones())
        builders: dict[str, Callable[[], bytes]] = {
            FRAMES: lambda: self._frames(header, result),
            "tracks": lambda: clouds.tracks(header, result),
            "swept": lambda: clouds.swept(nearby, result.tracks, self.settings, origin),
            "poses": lambda: clouds.poses(header, result),
        }
        if target is not None:
            builders["target"] = lambda: cdr.serialise(header, cdr.pose_of(target))
        builders |= {
            "objects": lambda: typed.objects(header, result.tracks, kinds),
            "detections": lambda: typed.detections(header, result.tracks, kinds),
            "people": lambda: typed.people(header, result.tracks, kinds),
            "foreground": lambda: clouds.foreground(nearby, result, origin),
        }
        if not behind:
            self._markers.settings = self.settings
            builders["markers"] = lambda: self._markers.build(header, result.tracks, now, result.drift, result.hidden)
            if counts := result.counts:
                builders["site"] = lambda: self._site_markers(header, result, counts, zones())
            if scan is not None:
                builders["returns"] = lambda: self._lidars.returns(nearby, origin)
                builders["lidars"] = lambda: self._lidars.marks(header, drawing_unit(self.settings))
            if now >= self._grids_due:
                period = 1 / self.settings.grid_rate
                self._grids_due = max(self._grids_due, now - period / 2) + period  # Keeps the rate despite jitter.
                builders |= self._grids(self._header(result.stamp, frame), tracker)
        for topic, builder in builders.items():
            if topic in wanted:
                yield topic, builder()

    def repeat(self, tracker: Tracker, wanted: Container[str]) -> Iterator[tuple[str, bytes]]:
        """The wanted grids of the latest step, for a viewer that came after it."""
        if (result := self._latest) is None or self._frame is None:
            return
        header = self._header(result.stamp, self._frame)
        builders = {FRAMES: lambda: self._frames(cdr.header_of(header), result)} | self._grids(header, tracker)
        yield from ((topic, builder()) for topic, builder in builders.items() if topic in wanted)

    def without_scans(self, tracker: Tracker, wait: float, wanted: Container[str]) -> Iterator[tuple[str, bytes]]:
        """The zones' probabilities and the site's markers, `wait` seconds after the latest step."""
        zones, result = tracker.zones(wait), self._last_placed
        yield from self.site_topics.estimated(zones)
        if "site" in wanted and tracker.watch and result and self._frame:
            header, counts = cdr.header_of(self._header(result.stamp, self._frame)), tracker.watch.counter.counts
            yield "site", self._site_markers(header, result, counts, zones)

    def _site_markers(self, header: cdr.Part, result: Result, counts: Counts, zones: Mapping[str, ZoneState]) -> bytes:
        pose = result.placement and result.placement.pose
        return site_markers(
            header, self._site or Site(), pose, counts, zones, drawing_unit(self.settings), result.drift.yaw
        )

    def _frames(self, header: cdr.Part, result: Result) -> bytes:
        lidar = next(iter(self._lidars.poses()), Pose(complex(*self.settings.sensor_position)))
        return viewing_frames(header, self._node, result.drift, lidar, self._origin)

    def _grids(self, header: Message, tracker: Tracker) -> dict[str, Callable[[], bytes]]:
        settings, undetected, forecast = self.settings, cache(tracker.undetected), cache(tracker.forecast)

        def undetected_picture() -> bytes:
            p_d = tracker.detection_probability(grid_images.pixels_per_cell(undetected()))
            greys = grid_images.shading(undetected(), p_d, settings.object_density)
            return grids.occupancy_grid(header, greys, greys.values, grids.SHADOWS_HEIGHT)

        def forecast_picture() -> bytes:
            places, colours = grid_images.cloud(forecast(), in_unknown_space(settings))
            nearby = self._cloud_header(ros_objects.seconds(header.stamp), header.frame_id)
            return clouds.coloured(nearby, places - self._origin, colours, grids.FORECAST_HEIGHT)

        # Together they overfill Fast DDS's shared memory, and the first must be sent again, from its publisher's
        # history. The latched one has a history of one message, which the next would replace, so it comes last.
        return {
            "undetected": lambda: grids.undetected(header, undetected()),
            "shadows": lambda: grids.shadows(header, undetected(), settings.object_density),
            "detection_probability": lambda: grids.detection_probability(header, tracker.detection_probability()),
            "undetected_picture": undetected_picture,
            "forecast_picture": forecast_picture,
            "forecast": lambda: grids.forecast(header, self._held.of(forecast(), in_unknown_space(settings))),
        }

    def _cloud_header(self, seconds: float, frame: str) -> cdr.Part:
        return cdr.header_of(self._header(seconds, cloud_frame(self._node, self._origin) if self._origin else frame))

    def _header(self, seconds: float, frame: str) -> Message:
        exact = (stamp for stamp in self._stamps if abs(ros_objects.seconds(stamp) - seconds) < SAME_STAMP)
        return ros_objects.header(plain, next(exact, None) or ros_objects.time(plain, seconds), frame)
