"""Lidars are said to disagree when the transform between them is wrong, and only then."""

from dataclasses import replace

from input_lidars import MOUNTS, ROOM, WALK, scans_of

from pmbm_tracker import Tracker
from pmbm_tracker.evaluation.fixtures import Furniture
from pmbm_tracker.evaluation.simulator import Person, walk, wall
from pmbm_tracker.geometry import rigid
from pmbm_tracker.products.agreement import TWINS, WALKERS, WALLS, Agreement


def warnings(scans):
    """After each step."""
    tracker, agreement, found = Tracker(), Agreement(), []
    for scan in sorted(scans, key=lambda scan: scan.stamp):
        agreement.add(tracker.step(scan), tracker.posterior.located)
        found.append(agreement.warning)
    return found


def misplaced(scans, *error):
    return [replace(scan, pose=scan.pose @ rigid.matrix(rigid.planar(*error))) for scan in scans]


def test_walkers_show_a_wrong_transform_where_there_are_no_walls():
    a, b = (scans_of(replace(ROOM, duration=5.0, walls=[]), *each) for each in MOUNTS.items())
    warning = warnings(a + misplaced(b, 0.7, 0.0, 0.0))[-1]
    assert TWINS in warning or WALKERS in warning


def test_walls_show_it_with_nobody_about_until_it_is_mended():
    a, b = (scans_of(replace(ROOM, duration=18.0, objects=[]), *each, rate=2.0) for each in MOUNTS.items())
    found = warnings(a + misplaced(b[:7], 0.0, 0.0, 0.3) + b[7:])
    assert WALLS in found[13]
    assert not found[-1]


def test_a_high_lidar_that_sees_over_a_child_and_a_sofa_agrees_with_a_low_one():
    sofa = Furniture(wall((-3, 2), (3, 2)), heights=(0.0, 0.8))
    low = replace(ROOM, duration=5.0, objects=[WALK, Person(walk((3, -2), (-2, -1.8)))], fixtures=[sofa])
    high = replace(low, objects=[replace(WALK, legs=False)])
    assert not any(warnings(scans_of(low, "a", MOUNTS["a"]) + scans_of(high, "b", MOUNTS["b"], height=1.3)))
