"""A sweep on its way through the pipeline: at its lidar, in the queue, and done with."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pmbm_tracker.arrays import Floats
from pmbm_tracker.io.pipeline.flattening import CloudFlattener
from pmbm_tracker.io.pipeline.gaps import StampGaps
from pmbm_tracker.io.pipeline.sweeps import SweepJoiner
from pmbm_tracker.result import Result
from pmbm_tracker.scan import Scan


@dataclass(eq=False)
class Lidar:
    topic: str
    frame: str
    name: str
    """What the tracker calls it: the frame, unless another topic has that too."""
    joiner: SweepJoiner = field(default_factory=SweepJoiner)
    flattener: CloudFlattener = field(default_factory=CloudFlattener)
    gaps: StampGaps = field(default_factory=StampGaps)
    messages: list[Any] = field(default_factory=list)
    """Those of the sweep that is not yet whole."""
    seconds: float = 0.0
    """Spent on them."""


@dataclass(eq=False)
class Waiting:
    lidar: Lidar
    scan: Scan
    cloud: Floats | None
    messages: list[Any]
    arrival: float
    seconds: float
    held: bool = False
    """It had to wait for tf, or for scans that did, so its age is no sign of overload."""


class Handled(NamedTuple):
    """A sweep that the pipeline is done with, whether it was tracked or dropped."""

    topic: str
    messages: list[Any]
    """The LaserScan or MultiEchoLaserScan that it came in, or one for each sector."""
    scan: Scan | None
    """The sweep in the fixed frame. None if it could not be read or placed."""
    result: Result | None
    """None if it was dropped."""
