"""`pmbm-tracker play` and the launch file, over DDS."""

import shutil

import pytest
from ros_bench import CLOUD, EPOCH, LASER, PATIENCE, TF, needs, needs_tf, program, records, walker

from pmbm_tracker.messages.common import seconds
from pmbm_tracker.ros.types import LATCHED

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


@needs("launch_ros")
@pytest.mark.skipif(not shutil.which("ros2"), reason="the ros2 command is not installed")
def test_the_launch_file_runs_the_demo_without_a_display(bench, monkeypatch):
    for variable in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(variable, raising=False)
    tracks = bench.listen("/robot/pmbm_tracker/tracks", CLOUD)
    launch = bench.start("ros2", "launch", "pmbm_tracker", "lidar.launch.py", "demo:=true", "namespace:=robot")
    bench.wait(lambda: any(each.width for each in tracks), "a track")
    assert launch.interrupt() == 0
    assert "There is no display" in launch.log
    assert launch.log.count("finished cleanly") == 2
