"""Episodes from a real recording: a stretch of it, with people added, as a somewhat different robot would give it."""

import math
from dataclasses import replace

import numpy as np

from pmbm_tracker.arrays import Ints
from pmbm_tracker.learning.augmenting import with_people
from pmbm_tracker.learning.episodes import Episode
from pmbm_tracker.learning.random_objects import MakeSampler
from pmbm_tracker.learning.random_routes import log_uniform
from pmbm_tracker.scan import Scan
from pmbm_tracker.settings import Settings
from training.sources import Source

MIRROR = np.diag([1.0, -1.0, 1.0, 1.0])
CLIP = 5.0
"""Seconds of an episode that begins as someone stands, so that no past scan has seen their place free."""


def real(random: np.random.Generator, recording: Source, most_scans: int, make_sampler: MakeSampler) -> Episode:
    recording = _resized(random, recording)
    period = np.median(np.diff([scan.stamp for scan in recording.scans]))
    stride = max(1, round(random.choice([0.1, 0.2]) / period)) if random.random() < 0.5 else 1
    first = random.integers(max(len(recording.scans) - stride * most_scans // 3, 1)) * (random.random() < 0.8)
    count = max(int(most_scans * random.uniform(0.25, 1)), 2)
    is_clip = bool(recording.stops) and random.random() < 0.45
    if is_clip:
        first, count = random.choice(recording.stops), 2 + int(CLIP / (period * stride))
    part = slice(first, first + stride * count, stride)
    scans, labels = recording.scans[part], recording.labels[part]
    if recording.is_placed and not is_clip and random.random() < 0.7:
        scans, labels = map(list, zip(*with_people(random, recording, part, make_sampler), strict=True))
    return _of_another_robot(random, scans, labels, recording.is_placed)


def around(random: np.random.Generator, recording: Source, scan: int) -> Episode:
    """The scans up to one, and a few after it, with nobody added."""
    recording, part = _resized(random, recording), slice(max(scan - int(random.integers(15, 60)), 0), scan + 10)
    return _of_another_robot(random, recording.scans[part], recording.labels[part], recording.is_placed)


def _resized(random: np.random.Generator, recording: Source) -> Source:
    return recording.scaled(log_uniform(random, 0.8, 1.3)) if random.random() < 0.65 else recording


def _of_another_robot(random: np.random.Generator, scans: list[Scan], labels: list[Ints], is_placed: bool) -> Episode:
    thinning = max(1, round(math.radians(random.uniform(0.5, 1.1)) / abs(scans[0].angle_increment)))
    beams = slice(None, None, thinning if random.random() < 0.4 else 1)
    mirrored, without_odometry = random.random(2) < (0.5, 0.15)
    reach = log_uniform(random, 3.5, 12) if random.random() < 0.25 else Settings.max_range
    scans = [_varied(scan, beams, mirrored, without_odometry) for scan in scans]
    background = is_placed and random.random() > 0.12
    settings = Settings(max_range=reach, background=background, scan_matching=background and random.random() > 0.03)
    return Episode(scans, [each[beams] for each in labels], settings)


def _varied(scan: Scan, beams: slice, mirrored: bool, without_odometry: bool) -> Scan:
    steps = {"angle_increment": scan.angle_increment * beams.step, "time_increment": scan.time_increment * beams.step}
    scan = replace(scan, ranges=scan.ranges[beams], **steps)
    if without_odometry:
        scan = replace(scan, pose=None, end_pose=None, has_odometry=False)
    if mirrored:
        pose, end_pose = (None if each is None else MIRROR @ each @ MIRROR for each in (scan.pose, scan.end_pose))
        scan = replace(
            scan, angle_min=-scan.angle_min, angle_increment=-scan.angle_increment, pose=pose, end_pose=end_pose
        )
    return scan
