import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from pmbm_tracker.errors import InputError
from pmbm_tracker.geometry.rigid import planar
from pmbm_tracker.io.pipeline.transforms import TransformBuffer


def homogeneous(translation, rotation):
    return np.block([[rotation.as_matrix(), np.reshape(translation, (3, 1))], [np.eye(4)[3]]])


def buffer_of(*links):
    buffer = TransformBuffer()
    for parent, child, x, source in links:
        buffer.add(parent, child, 0.0, planar(x, 0, 0), source)
    return buffer


def driving(stamps, parent="odom", child="base"):
    """1 m/s along x."""
    buffer = TransformBuffer()
    for stamp in stamps:
        buffer.add(parent, child, stamp, planar(stamp, 0, 0))
    return buffer


@pytest.mark.parametrize("seed", range(10))
def test_a_lookup_across_a_tree_agrees_with_scipy(seed):
    random = np.random.default_rng(seed)
    buffer, expected, stamp = TransformBuffer(), {"0": np.eye(4)}, random.uniform(5, 6)
    for child in range(1, 7):
        parent = str(random.integers(child))
        shifts, turns = random.normal(size=(2, 3)), Rotation.from_quat(random.normal(size=(2, 4)))
        for i in random.permutation(2):
            buffer.add(f"/{parent}", str(child), 5.0 + i, (*shifts[i], *turns[i].as_quat()))
        shift = shifts[0] + (stamp - 5) * (shifts[1] - shifts[0])
        expected[str(child)] = expected[parent] @ homogeneous(shift, Slerp([5, 6], turns)(stamp))
    for a in expected:
        for b in expected:
            assert buffer.lookup(a, f"/{b}", stamp) == pytest.approx(np.linalg.inv(expected[a]) @ expected[b], abs=1e-9)


@pytest.mark.parametrize(
    ("links", "frame"),
    [
        ([], "laser"),
        ([("laser", "camera", 0, "static")], "laser"),
        ([("world", "base", 0, "tf"), ("base", "laser", 0, "static"), ("world", "other", 0, "tf")], "world"),
        ([("map", "odom", 0, "tf"), ("odom", "laser", 0, "tf")], "odom"),
        ([("map", "r1/odom", 0, "tf"), ("r1/odom", "laser", 0, "tf")], "r1/odom"),
        *(
            ([("map", name, 0, "tf"), (name, "base", 0, "tf"), ("base", "laser", 0, "static")], name)
            for name in ("odom_combined", "odom_ekf", "robot1_odom", "r1/odom_frame", "wheelOdom", "odom2", "ODOMETRY")
        ),
        ([("map", "bodom", 0, "tf"), ("bodom", "laser", 0, "tf")], "map"),
        ([("map", "odom_bot/base", 0, "tf"), ("odom_bot/base", "laser", 0, "static")], "map"),
        ([("map", "odom", 0, "tf"), ("map", "r2_odom", 0, "tf"), ("r2_odom", "laser", 0, "tf")], "r2_odom"),
        ([("map", "odom", 0, "tf"), ("map", "laser", 0, "static")], "odom"),
        ([("odom_ekf", "base_odom", 0, "tf"), ("base_odom", "laser", 0, "static")], "odom_ekf"),
        ([("map", "local", 0, "tf"), ("local", "laser", 0, "tf"), ("local", "laser", 0, "odometry")], "local"),
        ([("odom", "base", 0, "tf")], "laser"),
        ([("odom", "base", 0, "odometry"), ("base", "laser", 0, "static")], "odom"),
        ([("world", "base", 0, "odometry"), ("foot", "base", 0, "static"), ("base", "laser", 0, "static")], "world"),
    ],
)
def test_the_fixed_frame_is_odom_or_the_root_or_the_scans_own(links, frame):
    assert buffer_of(*links).natural_frame("laser") == frame


def test_odometry_is_used_only_where_tf_lacks_the_link():
    buffer = buffer_of(("odom", "base", 1, "odometry"), ("foot", "base", 0.5, "static"))
    assert buffer.lookup("odom", "foot")[0, 3] == 0.5
    buffer.add("odom", "foot", 0.0, planar(7, 0, 0))
    assert buffer.lookup("odom", "base")[0, 3] == 7.5


def test_the_users_link_beats_tf():
    buffer = buffer_of(("a", "laser", 1, "tf"), ("base", "laser", 2, "user"), ("base", "laser", 3, "static"))
    assert buffer.lookup("base", "laser")[0, 3] == 2
    assert buffer.lookup("a", "laser") is None


def test_a_frame_that_moves_to_another_parent_leaves_the_old_one():
    buffer = driving([0.0, 0.1], parent="a")
    buffer.add("b", "base", 5.0, planar(0, 0, 0))
    assert buffer.frames() == ["b", "base"]


def test_motion_is_continued_briefly_and_then_held():
    buffer = driving(np.arange(11) / 10)
    assert buffer.lookup("odom", "base", 1.15)[0, 3] == pytest.approx(1.15)
    assert buffer.lookup("odom", "base", 9.0)[0, 3] == pytest.approx(1.0)


@pytest.mark.parametrize("odom", ["odom", "odom_combined"])
def test_a_localisers_jump_is_not_continued(odom):
    assert driving([0.9, 1.0], "map", odom).lookup("map", odom, 1.1)[0, 3] == pytest.approx(1.0)


def test_after_time_jumps_back_both_new_and_waiting_scans_get_their_pose():
    buffer = driving([50.0, 50.1, 3.0, 3.1])
    assert buffer.lookup("odom", "base", 3.05)[0, 3] == pytest.approx(3.05)
    assert buffer.lookup("odom", "base", 50.1)[0, 3] == pytest.approx(50.1)


def test_history_is_bounded_and_keeps_the_last_ten_seconds():
    buffer = driving(np.arange(20_000) / 100)
    [(link, _)] = buffer.chain("odom", "base")
    assert len(link.stamps) < 3000
    assert buffer.lookup("odom", "base", 190.005)[0, 3] == pytest.approx(190.005)


@pytest.mark.parametrize("pose", [(math.nan, 0, 0, 0, 0, 0, 1), (0,) * 7, (0, 0, 1e300, 0, 0, 0, 1)])
def test_a_corrupt_transform_is_refused_and_leaves_no_trace(pose):
    buffer = TransformBuffer()
    with pytest.raises(InputError, match="odom to base"):
        buffer.add("odom", "base", 0.0, pose)
    assert buffer.frames() == []


@pytest.mark.parametrize("late", [[18.85], [15.05], [14.05, 14.15, 14.25], [17.05, 12.05], [0.0]])
def test_late_transforms_leave_the_history_whole(late):
    buffer = driving([*np.arange(100, 201) / 10, *late])
    assert buffer.lookup("odom", "base", 19.75)[0, 3] == pytest.approx(19.75)
    buffer.add("odom", "base", 20.1, planar(20.1, 0, 0))
    for stamp in (11.0, 16.33, 19.75, 20.05):
        assert buffer.lookup("odom", "base", stamp)[0, 3] == pytest.approx(stamp)


def test_a_late_transform_is_inserted_as_in_tf2():
    buffer = driving([1.0, 2.0, 3.0, 4.0])
    buffer.add("odom", "base", 1.5, planar(7, 0, 0))
    buffer.add("odom", "base", 4.1, planar(4.1, 0, 0))
    assert [buffer.lookup("odom", "base", stamp)[0, 3] for stamp in (1.25, 1.5, 3.5)] == pytest.approx([4, 7, 3.5])


def test_a_late_transform_does_not_cost_a_frame_its_second_parent():
    buffer = driving([5.0, 5.1])
    buffer.add("other", "base", 5.1, planar(0, 0, 0))
    buffer.add("odom", "base", 2.0, planar(2, 0, 0))
    assert buffer.frames() == ["base", "odom", "other"]


@pytest.mark.parametrize("seconds", [3, 30])
def test_when_time_starts_again_no_pose_of_the_earlier_run_is_used(seconds):
    buffer = driving(np.arange(10 * seconds) / 10)
    for stamp in np.arange(10 * seconds + 20) / 10 + 0.03:
        buffer.add("odom", "base", stamp, planar(-stamp, 0, 0))
        assert buffer.lookup("odom", "base", stamp - 0.02)[0, 3] == pytest.approx(-stamp + 0.02, abs=0.021)
