"""Counts and the clear probability, against the truth: `python benchmarks/sites.py FOLDER`.

Each bag in the folder needs its truth beside it, as NAME.truth.csv, as `pmbm-tracker simulate` writes them. The lidar
must stand still. Lines and zones are drawn at random within 5 m of it.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from common import print_table

# isort: split
import numpy as np
from matplotlib.path import Path as Outline

from pmbm_tracker import Result, Settings, Tracker, read_scans
from pmbm_tracker.evaluation.truth import read_objects
from pmbm_tracker.geometry.pose import Pose, as_xy
from pmbm_tracker.io.recordings.replay import Finisher
from pmbm_tracker.products.site.counting import Counter
from pmbm_tracker.products.site.maps import values_at
from pmbm_tracker.products.site.shapes import Polygon, Segment
from pmbm_tracker.products.site.site_file import Site
from pmbm_tracker.result import Placement

REACH = 5.0
LENGTHS, SIDES = (1.0, 6.0), (1.0, 3.0)
"""Metres: of a line, and of a rectangular zone's sides."""
WATCHED = 25
"""So many of the zones are asked in each scan whether they are clear."""
BANDS = (0.0, 0.05, 0.2, 0.5, 0.8, 0.95, 0.99, 1.0001)
NEAR, IN_VIEW = 1.0, 0.5
"""A zone is in plain view with nobody near if no person is within this many metres of it, and all of it has had a
detection probability for this many seconds."""


def random_site(centre: complex, count: int, seed: int) -> Site:
    random = np.random.default_rng(seed)

    def shapes(corners_of) -> Iterator[list[complex]]:
        while True:
            place = Pose(complex(*random.uniform(-REACH, REACH, 2)), random.uniform(0, 2 * np.pi))
            if np.abs(corners := place.apply(corners_of())).max() <= REACH:
                yield (centre + corners).tolist()

    lines = shapes(lambda: np.array([-0.5, 0.5]) * random.uniform(*LENGTHS) + 0j)
    zones = shapes(lambda: np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * random.uniform(*SIDES, 2) @ (0.5, 0.5j))
    return Site(
        lines={str(n): Segment(*next(lines)) for n in range(count)},
        zones={str(n): Polygon(next(zones)) for n in range(count)},
    )


def inside(zone: Polygon, table: np.recarray) -> np.ndarray:
    return Outline(as_xy(np.array(zone.corners))).contains_points(np.column_stack([table["x"], table["y"]]))


def plain_counts(site: Site, table: np.recarray, period: float, band: float) -> np.ndarray:
    """(2, n) each line's crossings, and the seconds in each zone.

    While an object stays within `band` metres of a line, its crossings forward and backward cancel.
    """
    table = table[np.lexsort((table["stamp"], table["id"]))]
    places, same = table["x"] + 1j * table["y"], np.diff(table["id"]) == 0
    crossings = []
    for line in site.lines.values():
        local = (places - line.start) / (line.end - line.start)
        steps = np.flatnonzero(same & np.diff(local.imag > 0))
        a, b = local[steps], local[steps + 1]
        along = a.real + (b.real - a.real) * a.imag / (a.imag - b.imag)
        stays = np.cumsum((np.abs(local - local.real.clip(0, 1)) * line.length > band) | np.r_[True, ~same])
        crossings.append(np.abs(np.bincount(stays[steps], np.sign(a.imag) * (along >= 0) * (along <= 1))).sum())
    return np.array([crossings, [inside(zone, table).sum() * period for zone in site.zones.values()]])


def counted(site: Site, results: list[Result], smoothed: bool) -> np.ndarray:
    """The same, as the tracker counts."""
    counter = Counter(site, Settings(), smoothed)
    for result in results:
        last = counter.add(replace(result, placement=Placement(Pose())))
    lines, zones = counter.settle(last).counts
    return np.array([[sum(each) for each in lines.values()], [each.seconds for each in zones.values()]])


def run(bag: Path, count: int, seed: int) -> tuple[Site, list[Result], list[Result], np.ndarray]:
    """The site, the results of the filter and of the smoother, and (scans, zones, 2) clear and in view."""
    scans, tracker = list(read_scans(bag)), Tracker()
    site, finisher = random_site(Pose.of(scans[0].pose).shift, count, seed), Finisher(tracker, smooth=True)
    results, smoothed, clear = [], [], []
    for scan in scans:
        results.append(tracker.step(scan))
        smoothed += finisher.add(results[-1])
        p_d = tracker.detection_probability(2)
        clear.append(
            [
                (tracker.clear_probability(as_xy(np.array(zone.corners))), values_at(p_d, zone.samples).min() > 0)
                for zone in list(site.zones.values())[:WATCHED]
            ]
        )
    return site, results, smoothed + finisher.end(), np.array(clear)


def emptiness(site: Site, truth: np.recarray, stamps: np.ndarray) -> np.ndarray:
    """(scans, zones, 2) whether nobody is in a zone, and whether nobody is near it either."""
    scans, places = np.searchsorted(stamps, truth["stamp"] - 1e-3), truth["x"] + 1j * truth["y"]
    empty = np.ones((len(stamps) + 1, WATCHED, 2), bool)
    for number, zone in enumerate(list(site.zones.values())[:WATCHED]):
        empty[scans[inside(zone, truth)], number] = False
        empty[scans[np.abs(places[:, None] - zone.samples[::4]).min(axis=1) < NEAR], number, 1] = False
    return empty[:-1]


def print_calibration(said: np.ndarray, empty: np.ndarray, further: dict[str, np.ndarray]) -> None:
    """How often zones were `empty`, by the probability `said` of that, and in some `further` kinds of case."""
    bands = {f"{a:g} to {min(b, 1):g}": (said >= a) & (said < b) for a, b in zip(BANDS, BANDS[1:], strict=False)}
    print_table(
        "Clear probability",
        ["Zones and scans", "Number", "Mean probability, %", "Truly clear, %", "Said 0.95 or more, %"],
        [
            [name, int(chosen.sum()), *(100 * float(each[chosen].mean()) for each in (said, empty, said >= 0.95))]
            for name, chosen in (bands | {"0.95 or more": said >= 0.95} | further).items()
            if chosen.any()
        ],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--shapes", type=int, default=100, help="lines, and zones, in each bag")
    parser.add_argument("--band", type=float, default=0.25, help="metres from a line within which the truth dithers")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rows, claims = [], []
    for path in sorted(options.folder.glob("*.truth.csv")):
        name, truth = path.name.removesuffix(".truth.csv"), read_objects(path)
        bag = next(each for each in options.folder.glob(f"{name}*") if name in (each.name, each.stem))
        site, results, smoothed, clear = run(bag, max(options.shapes, WATCHED), options.seed)
        stamps = np.array([each.stamp for each in results])
        period = float(np.median(np.diff(stamps)))
        true = plain_counts(site, truth, period, options.band)
        for way, found in (
            ("tracks as they stand", plain_counts(site, np.concatenate([each.tracks for each in results]), period, 0)),
            ("`--site`", counted(site, results, False)),
            ("`--site --smooth`", counted(site, smoothed, True)),
        ):
            errors = (100 * each.sum(axis=1) / true.sum(axis=1) for each in (found - true, np.abs(found - true)))
            rows.append([name, way, *np.column_stack([true.sum(axis=1), *errors]).ravel().tolist()])
        seen = np.stack([np.roll(clear[..., 1], back, axis=0) for back in range(round(IN_VIEW / period))]).all(axis=0)
        claims.append(np.dstack([clear[..., 0], emptiness(site, truth, stamps), seen]).reshape(-1, 4))
    errors = ("error of the sum, %", "sum of the errors, %")
    print_table("Counts", ["Bag", "Counted", "True crossings", *errors, "True seconds", *errors], rows)
    said, empty, lonely, seen = np.concatenate(claims).T
    print_calibration(said, empty, {"in plain view, nobody near": (lonely * seen) > 0})


if __name__ == "__main__":
    main()
