"""`track --bag-out`, read back by rosbags' own reader."""

import csv
from collections import defaultdict
from types import SimpleNamespace

import input_bags
import input_messages
import numpy as np
import pytest
from input_messages import EPOCH

from pmbm_tracker.cli import main


def read(path):
    from rosbags.highlevel import AnyReader

    topics = defaultdict(list)
    with AnyReader([path]) as reader:
        for connection, _, data in reader.messages():
            topics[connection.topic].append(reader.deserialize(data, connection.msgtype))
        return topics, {connection.topic: connection for connection in reader.connections}


@pytest.mark.parametrize("storage", ["ros1", "SQLITE3"])
def test_the_bag_holds_the_scans_tf_and_every_output(tmp_path, storage):
    entries = [("/tf_static", input_bags.TF, EPOCH, input_messages.tf(0, "/odom", "/base_link", x=10.0))]
    recording = input_bags.write_bag(
        tmp_path / ("in.bag" if storage == "ros1" else "in"), entries + input_bags.scan_entries(frame="/laser"), storage
    )
    out, table = tmp_path / "out", tmp_path / "tracks.csv"
    mount = ["--static-tf", "base_link", "laser", "0.5", "0", "0"]
    assert main(["track", str(recording), "--bag-out", str(out), "--out", str(table), *mount]) == 0

    assert [file.name for file in out.glob("*.mcap")] == ["out.mcap"]
    topics, connections = read(out)
    names = ("tracks", "poses", "markers", "foreground", "static_scan", "swept", "objects", "detections", "people")
    each_scan = ["/scan", *(f"/pmbm_tracker/{name}" for name in (*names, "speed_limit"))]
    assert [len(topics[topic]) for topic in each_scan] == [len(input_messages.scans())] * len(each_scan)
    assert all(
        topics[f"/pmbm_tracker/{name}"]
        for name in ("returns", "undetected", "detection_probability", "shadows", "forecast")
    )
    assert topics["/diagnostics"][-1].status[0].name == "/pmbm_tracker"
    assert topics["/scan"][-1].header.frame_id == "laser"
    np.testing.assert_allclose(topics["/scan"][-1].ranges, input_messages.scans()[-1].ranges, rtol=1e-6)

    links = {each.child_frame_id: each.header.frame_id for each in topics["/tf_static"][-1].transforms}
    assert links == {"base_link": "odom", "laser": "base_link", "pmbm_tracker": "odom"}
    assert [each.child_frame_id for each in topics["/tf"][-1].transforms] == ["pmbm_tracker/room", "pmbm_tracker/lidar"]
    for topic in ("/tf_static", "/pmbm_tracker/forecast"):
        assert connections[topic].ext.offered_qos_profiles[0].durability.name == "TRANSIENT_LOCAL"

    row = list(csv.DictReader(table.read_text().splitlines()))[-1]
    (pose,) = topics["/pmbm_tracker/poses"][-1].poses
    assert (pose.position.x, pose.position.y) == pytest.approx((float(row["x"]), float(row["y"])), abs=1e-3)
    assert pose.position.x == pytest.approx(12.5, abs=0.2)
    assert topics["/pmbm_tracker/target"][-1].pose.position.x == pytest.approx(pose.position.x)
    assert topics["/pmbm_tracker/people"][-1].people[0].name == row["id"]
    static = topics["/pmbm_tracker/static_scan"][-1]
    assert static.header == topics["/scan"][-1].header and 0 < np.isnan(static.ranges).sum() < 20


def test_the_bag_is_compressed_inside_its_mcap_file_and_tracks_again_as_its_input_did(tmp_path):
    from rosbags.highlevel import AnyReader

    recording = input_bags.write_bag(tmp_path / "in.bag", input_bags.scan_entries("/a_lidar_with_a_rather_long_name"))
    out, first, second = (tmp_path / name for name in ("out", "first.csv", "second.csv"))
    assert main(["track", str(recording), "--bag-out", str(out), "--out", str(first)]) == 0
    with AnyReader([out]) as reader:
        assert (out / "out.mcap").stat().st_size < sum(len(data) for *_, data in reader.messages()) / 4
    assert "compression_mode: ''" in (out / "metadata.yaml").read_text()
    assert main(["track", str(out), "--out", str(second), "--bag-out", str(tmp_path / "again")]) == 0
    links = [sum(len(each.transforms) for each in read(bag)[0]["/tf"]) for bag in (out, tmp_path / "again")]
    assert links[0] == links[1], "the first tracker's frames are not copied"
    assert first.read_text() == second.read_text()


@pytest.mark.parametrize(("first_stamp", "status"), [(0.0, 0), (1.7e12, 2)])
def test_points_give_a_bag_too_unless_no_header_can_hold_their_stamps(tmp_path, first_stamp, status):
    points, out = tmp_path / "points.csv", tmp_path / "out"
    points.write_text("stamp,x,y\n" + "".join(f"{first_stamp + step},1,2\n" for step in range(3)))
    assert main(["track", str(points), "--bag-out", str(out)]) == status
    assert not out.exists() if status else len(read(out)[0]["/pmbm_tracker/tracks"]) == 3


@pytest.mark.parametrize("smooth", [[], ["--smooth"]])
def test_the_speed_limit_goes_by_the_bag_s_plan(tmp_path, smooth):
    def lowest_along(x, y):
        places = (input_messages.odometry(0, "laser", "", *xy) for xy in ((0.0, 0.0), (x, y)))
        plan = SimpleNamespace(poses=[SimpleNamespace(header=each.header, pose=each.pose.pose) for each in places])
        plan.header, folder = plan.poses[0].header, tmp_path / f"{x}"
        entries = [("/plan", "nav_msgs/msg/Path", EPOCH, plan), *input_bags.scan_entries()]
        recording = input_bags.write_bag(tmp_path / f"{x}.bag", entries)
        assert main(["track", str(recording), "--bag-out", str(folder), "--set", "max_speed=2", *smooth]) == 0
        return min(each.speed_limit for each in read(folder)[0]["/pmbm_tracker/speed_limit"][10:])

    assert (lowest_along(-3.0, 0.0), lowest_along(3.0, 3.0) < 1.9) == (2.0, True)
