"""The lidars' own messages without the tracks, for SLAM and localisation."""

from collections.abc import Iterator, Sequence

import numpy as np

from pmbm_tracker.arrays import Mask
from pmbm_tracker.io.messages.cdr import array, header_of, serialise
from pmbm_tracker.io.messages.common import Message
from pmbm_tracker.io.messages.scans import NUMBERS
from pmbm_tracker.io.pipeline.decoding import ranges_of
from pmbm_tracker.io.pipeline.stages import Handled
from pmbm_tracker.products.masking import predicted_beams, tracked_beams
from pmbm_tracker.result import Result
from pmbm_tracker.scan import Scan
from pmbm_tracker.settings import Settings

TOPIC = "static_scan"


def topic_for(scan_topic: str, scan_topics: Sequence[str]) -> str:
    """Under the node's name."""
    return TOPIC if len(scan_topics) == 1 else f"{TOPIC}/{scan_topic.lstrip('~/')}"


def static_scans(handled: Handled, latest: Result | None, settings: Settings) -> Iterator[bytes]:
    """A LaserScan for each of the messages, with NaN on the tracks. A sweep that was dropped goes by the `latest`."""
    scan, removed = handled.scan, None
    if scan and handled.result:
        removed = tracked_beams(scan, handled.result, settings)
    elif scan and latest:
        removed = predicted_beams(scan, latest, settings)
    for message in handled.messages:
        ranges = np.array(ranges_of(message), np.float32)
        if scan and removed is not None:
            ranges[_sector(removed, scan, message)] = np.nan
        echoes = len(ranges) and hasattr(message.ranges[0], "echoes")
        yield serialise(
            header_of(message.header),
            ("7f", [getattr(message, name) for name in NUMBERS]),
            array(ranges),
            array(np.asarray([] if echoes else message.intensities, np.float32)),
        )


def _sector(removed: Mask, scan: Scan, message: Message) -> Mask:
    """The part of a sweep's beams that came in one message."""
    first, count = round((message.angle_min - scan.angle_min) / scan.angle_increment), len(message.ranges)
    return np.concatenate([removed, np.zeros(count, bool)])[first : first + count]
