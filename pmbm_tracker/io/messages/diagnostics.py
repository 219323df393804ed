"""The tracker's health as a DiagnosticArray."""

from collections.abc import Mapping, Sequence

from pmbm_tracker.io.messages.ros_objects import Make, Message, header
from pmbm_tracker.result import Counts, Result

OK, WARN, ERROR = 0, 1, 2
PERIOD = 1.0
"""Seconds between reports, as ROS's aggregators expect."""


def filter_values(results: Sequence[Result], fixed_frame: str) -> dict[str, object]:
    """What the steps since the last report say of the filter."""
    return {
        "fixed_frame": fixed_frame,
        "tracks": len(results[-1].tracks) if results else 0,
        "hypotheses": max((result.hypotheses for result in results), default=0),
        "truncated_weight": max((result.truncated_weight for result in results), default=0.0),
    }


def site_values(counts: Counts | None) -> dict[str, object]:
    """The totals of the site's lines and zones, under their names in stats.json."""
    kinds = counts._asdict().items() if counts else ()
    return {
        f"{kind}.{name}.{key}": f"{value:.1f}" if key == "seconds" else round(value)
        for kind, places in kinds
        for name, place in places.items()
        for key, value in place._asdict().items()
    }


def report(make: Make, stamp: Message, name: str, level: int, text: str, values: Mapping[str, object]) -> Message:
    pairs = [
        make("diagnostic_msgs/msg/KeyValue", key=key, value=f"{value:.4g}" if isinstance(value, float) else str(value))
        for key, value in values.items()
    ]
    status = make(
        "diagnostic_msgs/msg/DiagnosticStatus", level=level, name=name, message=text, hardware_id="lidar", values=pairs
    )
    return make("diagnostic_msgs/msg/DiagnosticArray", header=header(make, stamp, ""), status=[status])
