"""What each stated limit on the input costs, and a tenth of it. Each runs alone, under caps on memory and time."""

import argparse
import multiprocessing
import resource
import time
from collections.abc import Callable
from types import SimpleNamespace as Message

from common import memory, print_machine, print_table

# isort: split
import numpy as np

from pmbm_tracker import Grid, Points, Scan, Settings, Tracker
from pmbm_tracker.checks import MOST_POINTS
from pmbm_tracker.collector import calm_collector
from pmbm_tracker.evaluation.scenes import crowd
from pmbm_tracker.io.pipeline.decoding import MAX_BEAMS, MAX_CLOUD_POINTS
from pmbm_tracker.io.pipeline.pipeline import Pipeline
from pmbm_tracker.io.pipeline.source import MAX_QUEUE, ScanSource
from pmbm_tracker.io.pipeline.transforms import MAX_LINKS
from pmbm_tracker.lidar.measuring.lidars import MOST_SEGMENTS
from pmbm_tracker.products.site.maps import MOST_CELLS
from pmbm_tracker.scan import MOST_LIDARS
from pmbm_tracker.settings import SPECS

STEPS = 12
MOST_BYTES, MOST_SECONDS = 4 * 2**30, 120.0

Step = Callable[[int], object]
random = np.random.default_rng(0)


def points(count: int) -> Step:
    """Scattered anew in each step, over 40 m by 40 m."""
    tracker = Tracker()
    return lambda k: tracker.step(Points(k / 10, random.uniform(0, 40, (count, 2))))


def beams(count: int) -> Step:
    tracker, scans = Tracker(), [scan for scan, _ in crowd(0, STEPS / 20, 10, beams=count).run()]
    return lambda k: tracker.step(scans[k])


def segments(count: int) -> Step:
    """Legs that turn up in an empty yard, and shuffle."""
    tracker, places = Tracker(), random.uniform(5, 25, count)

    def step(k: int) -> None:
        ranges = np.full((count, 10 * MOST_SEGMENTS // count), 40.0)
        if k > 3:
            ranges[:, :6] = (places + random.normal(0, 0.05, count))[:, None]
        tracker.step(Scan(k / 10, ranges.ravel(), 0.0, 2 * np.pi / ranges.size))

    return step


def hypotheses(count: int) -> Step:
    """Eight objects in a knot."""
    tracker, places = Tracker(Settings(max_hypotheses=count, prune_below=1e-12)), random.uniform(0, 2, (8, 2))
    return lambda k: tracker.step(Points(k / 10, random.normal(places.repeat(4, axis=0), 0.12)))


def lidars(count: int) -> Step:
    """A step is a scan from each."""
    tracker, scans = Tracker(), [vars(scan) for scan, _ in crowd(0, STEPS / 20, 10).run()]
    return lambda k: [tracker.step(Scan(**scans[k] | {"frame": str(i)})) for i in range(count)]


def map_cells(count: int) -> Step:
    """A new map in every fourth step."""
    tracker, scans = Tracker(), [scan for scan, _ in crowd(0, STEPS / 20, 10).run()]
    side = int(count**0.5)
    values = (random.random((side, side), np.float32) < 0.02).astype(np.float32)

    def step(k: int) -> None:
        if k % 4 == 0:
            tracker.set_map(Grid(values, 0.05, (-side * 0.025, -side * 0.025)))
        tracker.step(scans[k])

    return step


def _pipeline(**changes: str) -> Pipeline:
    settings = Settings(**changes)
    return Pipeline(ScanSource(settings), Tracker(settings))


def cloud_points(count: int) -> Step:
    pipeline, xyz = _pipeline(fixed_frame="laser"), random.uniform(-20, 20, (count, 3)).astype("<f4")
    fields = [Message(name=name, offset=4 * i, datatype=7) for i, name in enumerate("xyz")]
    cloud = {"width": count, "height": 1, "point_step": 12, "row_step": 12 * count, "is_bigendian": False}
    cloud |= {"fields": fields, "data": xyz.tobytes()}

    def step(k: int) -> None:
        pipeline.source.add_scan(Message(header=_header(k / 10), **cloud), "cloud", k / 10)
        assert len(list(pipeline.process(k / 10, flush=True))) == 1

    return step


def links(count: int) -> Step:
    """All in one chain from the lidar to the root, each sent anew in each step."""
    pipeline, names = _pipeline(), ["laser", *(f"link_{i}" for i in range(count - 1)), "odom"]
    still = Message(translation=Message(x=0.0, y=0.0, z=0.0), rotation=Message(x=0.0, y=0.0, z=0.0, w=1.0))

    def step(k: int) -> None:
        pairs = zip(names, names[1:], strict=False)
        chain = [
            Message(header=_header(k / 10, parent), child_frame_id=child, transform=still) for child, parent in pairs
        ]
        pipeline.source.add_transforms(Message(transforms=chain), static=False)
        pipeline.source.add_scan(_laser(k / 10), "scan", k / 10)
        list(pipeline.process(k / 10, flush=True))

    return step


def waiting(count: int) -> Step:
    """A step is so many scans at once."""
    pipeline = _pipeline(fixed_frame="laser")

    def step(k: int) -> None:
        for i in range(count):
            pipeline.source.add_scan(_laser((k * count + i) / 50), "scan", k)
        list(pipeline.process(k, flush=True))

    return step


LIMITS = {
    "Points in a step": (points, MOST_POINTS),
    "Beams": (beams, MAX_BEAMS),
    "Foreground segments": (segments, MOST_SEGMENTS),
    "`max_hypotheses`": (hypotheses, int(SPECS["max_hypotheses"].high)),
    "Lidars": (lidars, MOST_LIDARS),
    "Cells in a map": (map_cells, MOST_CELLS),
    "Points in a cloud": (cloud_points, MAX_CLOUD_POINTS),
    "Links in tf": (links, MAX_LINKS),
    "Waiting scans": (waiting, MAX_QUEUE),
}


def _header(stamp: float, frame: str = "laser") -> Message:
    return Message(stamp=Message(sec=int(stamp), nanosec=round(stamp % 1 * 1e9)), frame_id=frame)


def _laser(stamp: float) -> Message:
    fan = {"angle_min": 0.0, "angle_max": 6.27, "angle_increment": np.pi / 180, "time_increment": 0.0, "scan_time": 0.0}
    return Message(header=_header(stamp), ranges=np.full(360, 3.0), range_min=0.1, range_max=10.0, **fan)


def measure(name: str, size: int) -> tuple[float, float]:
    """The mean milliseconds of the later half of the steps, and the peak megabytes."""
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    step, seconds = LIMITS[name][0](size), []
    with calm_collector():
        for k in range(STEPS):
            began = time.perf_counter()
            step(k)
            seconds.append(time.perf_counter() - began)
    return 1e3 * float(np.mean(seconds[STEPS // 2 :])), memory(peak=True)


def capped(name: str, size: int) -> tuple[float, float]:
    """`measure`, or infinity past a cap."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(measure, (name, size)).get(MOST_SECONDS)
        except (multiprocessing.TimeoutError, MemoryError):
            return np.inf, np.inf


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", default=[""], help="only the limits with one of these in their name")
    words, rows = parser.parse_args().words, []
    print_machine()
    for name, (_, limit) in LIMITS.items():
        if any(word in name for word in words):
            (tenth, _), (whole, megabytes) = capped(name, round(limit / 10)), capped(name, limit)
            rows.append([name, f"{limit:,}", tenth, whole, whole / tenth, megabytes])
    print_table(
        "A step at each limit", ["Quantity", "Limit", "A tenth (ms)", "The limit (ms)", "Ratio", "Peak (MB)"], rows
    )


if __name__ == "__main__":
    main()
