"""`pmbm-tracker play`, over DDS."""

from dataclasses import replace

import pytest
from ros_bench import EPOCH, LASER, PATIENCE, TF, needs, needs_tf, needs_typed_messages, program, records, walker

from pmbm_tracker.io.messages.laser_scans import laser_scan
from pmbm_tracker.io.messages.outputs import TOPICS
from pmbm_tracker.io.messages.ros_objects import seconds
from pmbm_tracker.io.pipeline.decoding import DETECTION_TYPES
from pmbm_tracker.ros.types import LATCHED, make

CLOCK = "rosgraph_msgs/msg/Clock"


@needs_tf
@needs("rosbags")
def test_play_publishes_a_ros_1_bag_with_a_clock_that_fits_its_stamps(bench, tmp_path):
    import input_bags
    import input_messages

    recorded = EPOCH + 3e7  # A year after the stamps.
    entries = [("/tf_static", TF, recorded, input_messages.tf(0, "/base_link", child)) for child in ("/laser", "/imu")]
    entries += [
        ("/base_scan", LASER, recorded + scan.stamp - EPOCH, input_messages.laser(scan)) for scan, _ in walker()
    ]
    bag = input_bags.write_bag(tmp_path / "old.bag", entries)
    clock, static = bench.listen("/clock", CLOCK), bench.listen("/tf_static", TF, LATCHED)
    own, alias = bench.listen("/robot/base_scan", LASER), bench.listen("/robot/scan", LASER)
    player = bench.start(program("pmbm-tracker"), "play", bag, "--rate", 2, "--ros-args", "-r", "__ns:=/robot")
    bench.wait(lambda: len(own) == len(alias) == len(walker()), "every scan")
    assert player.popen.wait(PATIENCE) == 0
    assert list(own[-1].ranges) == pytest.approx(walker()[-1][0].ranges)
    assert {each.child_frame_id for each in static[-1].transforms} == {"laser", "imu"}
    assert all(EPOCH <= seconds(each.clock) < EPOCH + PATIENCE for each in clock)
    assert seconds(clock[-1].clock) > EPOCH + 2


def test_the_demo_needs_no_sensor(bench):
    tracker = bench.tracker("-p", "use_sim_time:=true")
    player = bench.start(program("pmbm-tracker"), "play", "--demo", "--loop", "--rate", 4)
    bench.wait(lambda: any(len(records(each)) for each in tracker.received["tracks"]), "a track")
    assert player.interrupt() == 0


@needs("rosbags")
def test_a_bag_run_drops_nothing_at_its_start_names_its_lidar_and_ends_without_a_false_alarm(bench, tmp_path):
    import input_bags
    import input_messages

    scans = [replace(walker()[0][0], stamp=EPOCH + index / 40) for index in range(12)]
    entries = [
        (f"/{name}_scan", LASER, scan.stamp, input_messages.laser(scan, frame=name))
        for scan in scans
        for name in ("rear", "front")
    ]
    bag = input_bags.write_bag(tmp_path / "two.bag", entries)
    tracker = bench.tracker("-p", "use_sim_time:=true", topics=TOPICS)

    def stays_calm():
        assert [tracker.status(lambda _: True)["level"] for _ in range(3)] == [0, 0, 0]

    stays_calm()
    player = bench.start(program("pmbm-tracker"), "play", bag)
    bench.wait(lambda: not player.running, "the end of the bag")
    status = tracker.status(lambda status: "waiting for /clock" in status["message"])
    assert (status["scans"], status["dropped"], status["fixed_frame"]) == ("12", "0", "rear")
    stays_calm()
    assert "No scans" not in tracker.process.log
    for line in ("/scan is the bag's /rear_scan.", "name it in scan_topics: front_scan.", "The bag has ended."):
        assert line in player.log


@needs_tf
@needs("rosbags")
@needs_typed_messages
def test_the_node_takes_detections_of_either_type_from_a_bag_and_live(bench, tmp_path):
    import input_bags
    from input_messages import detection_array, laser, pillars, tf

    entries = [("/tf_static", TF, pillars()[0].stamp, tf(0, "laser", "camera", 1.0))]
    for scan in pillars():
        people = detection_array(scan.stamp, "camera", (1.0, 1.0, 0.9, "person", 0.9), (1.0, -1.0, 0.4, "chair", 0.9))
        entries += [("/people", DETECTION_TYPES[1], scan.stamp, people), ("/scan", LASER, scan.stamp, laser(scan))]
    bag = input_bags.write_bag(tmp_path / "bag", entries, "MCAP")
    tracker = bench.tracker("-p", "detections_topic:=people")
    player = bench.start(program("pmbm-tracker"), "play", bag, "--loop", "--rate", 2)
    tracks = bench.wait(lambda: [each for each in map(records, tracker.received["tracks"]) if len(each)], "a track")
    assert tracks[0].y.tolist() == pytest.approx([1], abs=0.1)
    assert player.interrupt() == 0

    bench.wait(lambda: not bench.node.count_publishers("/people"), "the player to go")
    scans, poses = bench.publisher("/scan"), bench.publisher("/people", DETECTION_TYPES[0])
    tracker.connect(poses)
    tracker.reset()
    right = make("geometry_msgs/msg/Pose", position=make("geometry_msgs/msg/Point", x=2.0, y=-1.0))
    for scan in (laser_scan(make, each) for each in pillars()):
        poses.publish(make(DETECTION_TYPES[0], header=scan.header, poses=[right]))
        (tracks,) = tracker.track(scans, [scan])
    assert tracks.y.tolist() == pytest.approx([-1], abs=0.1)
