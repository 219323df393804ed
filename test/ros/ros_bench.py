"""Starts the installed programs in other processes, and talks to them over DDS. It waits on conditions only."""

import os
import shutil
import signal
import subprocess
import sys
import time
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

REQUIRED = bool(os.environ.get("PMBM_REQUIRE_ROS"))
if not REQUIRED:
    pytest.importorskip("rclpy", reason="ROS 2 is not installed, so the node is not tested")

import rclpy
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from std_srvs.srv import SetBool, Trigger

from pmbm_tracker.evaluation.simulator import Lidar, Person, Scene, room, walk
from pmbm_tracker.io.messages import cdr, clouds, ros_objects
from pmbm_tracker.io.messages.laser_scans import laser_scan
from pmbm_tracker.io.messages.outputs import OPTIONAL_TOPICS, TOPICS
from pmbm_tracker.ros.types import has_tf, is_installed, make, message_class

PATIENCE = 60.0  # Seconds; reached only by a test that fails.
EPOCH = 1_700_000_000.0
LASER, CLOUD, TF = "sensor_msgs/msg/LaserScan", "sensor_msgs/msg/PointCloud2", ros_objects.TF_MESSAGE
WALLS = room(-5, -5, 6, 5)

needs_tf = pytest.mark.skipif(not REQUIRED and not has_tf(), reason="tf2_msgs is not installed")
needs_typed_messages = pytest.mark.skipif(
    not REQUIRED and not all(map(is_installed, OPTIONAL_TOPICS.values())), reason="the typed messages are not installed"
)


def needs(module):
    return pytest.mark.skipif(find_spec(module) is None, reason=f"{module} is not installed")


@cache
def walker():
    """(scan, truth) for 2.5 s at 10 Hz: one person appears, and walks along x = 3 from right to left."""
    person = Person(walk((3, -2), (3, 3)), legs=False, appear=0.5)
    return list(Scene(2.5, [person], walls=WALLS, lidars=[Lidar()], epoch=EPOCH).run())


def messages(run):
    return [laser_scan(make, scan) for scan, _ in run]


def transform(stamp, parent, child, *pose):
    header = ros_objects.header(make, ros_objects.time(make, stamp), parent)
    return make(TF, transforms=[ros_objects.transform(make, header, child, *pose)])


def records(cloud):
    """A PointCloud2 as records, by its own description of its fields."""
    formats = {5: "<i4", 6: "<u4", 7: "<f4", 8: "<f8"}
    names, kinds, offsets = zip(*((f.name, formats[f.datatype], f.offset) for f in cloud.fields), strict=True)
    dtype = np.dtype({"names": names, "formats": kinds, "offsets": offsets, "itemsize": cloud.point_step})
    return np.frombuffer(cloud.data, dtype, cloud.width).view(np.recarray)


def program(name):
    """Where pip or colcon installed it."""
    prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    folders = [str(Path(sys.executable).parent), *(f"{prefix}/lib/pmbm_tracker" for prefix in prefixes)]
    return shutil.which(name, path=os.pathsep.join(folders)) or pytest.fail(f"{name} is not installed")


def without(*modules):
    """The command `pmbm-tracker`, in a Python that cannot import these."""
    hide = f"import sys; sys.modules.update(dict.fromkeys({modules}))"
    return [sys.executable, "-c", f"{hide}; from pmbm_tracker.cli import main; sys.exit(main())"]


def cloud_of(header, points):
    from rclpy.serialization import deserialize_message

    data = clouds.cloud(cdr.header(header.stamp.sec, header.stamp.nanosec, header.frame_id), points)
    return deserialize_message(data, message_class(CLOUD))


class Process:
    def __init__(self, command, log):
        self._log = log
        with log.open("w") as file:
            self.popen = subprocess.Popen(command, stdout=file, stderr=file, cwd=log.parent, start_new_session=True)

    @property
    def log(self):
        return self._log.read_text()

    @property
    def running(self):
        return self.popen.poll() is None

    def interrupt(self):
        """Press Ctrl-C, and return the exit status."""
        os.killpg(self.popen.pid, signal.SIGINT)
        return self.popen.wait(PATIENCE)


class Bench:
    """A node of the test's own, and the processes that it has started."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self.node = rclpy.create_node("bench", start_parameter_services=False, enable_rosout=False)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            try:
                if process.popen.poll() is None:
                    process.interrupt()
            finally:
                process.popen.kill()
                print(process.log)
        self._executor.shutdown()
        self.node.destroy_node()

    def start(self, *command):
        self.processes.append(Process(list(map(str, command)), self.folder / f"{len(self.processes)}.log"))
        return self.processes[-1]

    def publisher(self, topic, type_name=LASER, qos=100):
        return self.node.create_publisher(message_class(type_name), topic, qos)

    def listen(self, topic, type_name, qos=1000):
        """A list that fills with the topic's messages."""
        received = []
        self.node.create_subscription(message_class(type_name), topic, received.append, qos)
        return received

    def spin(self, seconds, until=lambda: False):
        end = time.monotonic() + seconds
        while not (value := until()) and (left := end - time.monotonic()) > 0:
            self._executor.spin_once(min(left, 0.05))
        return value

    def wait(self, condition, what):
        return self.spin(PATIENCE, condition) or pytest.fail(f"gave up waiting for {what}")

    def tracker(self, *arguments, namespace="", topics=("tracks",), command=None):
        """Start the node. Create the publishers first, so that it knows them when this returns."""
        tracker = RunningTracker(self, arguments, namespace, topics, command)
        tracker.wait_until_connected()
        return tracker


class RunningTracker:
    def __init__(self, bench, arguments, namespace, topics, command):
        self._bench, self.name = bench, f"{namespace}/pmbm_tracker"
        types = {topic: (TOPICS | OPTIONAL_TOPICS)[topic.partition("/")[0]] for topic in topics}
        self.received = {topic: bench.listen(f"{self.name}/{topic}", types[topic]) for topic in topics}
        self._diagnostics = bench.listen("/diagnostics", "diagnostic_msgs/msg/DiagnosticArray")
        self._clients = {}
        command = command or [program("tracker_node")]
        self.process = bench.start(*command, "--ros-args", "-r", f"__ns:={namespace or '/'}", *arguments)

    def wait_until_connected(self):
        """DDS announces endpoints in order, so once our last of each kind work, the node knows all the earlier."""
        self.status(lambda _: True)
        self.reset()
        for topic in self.received:
            self._bench.wait(lambda topic=topic: self._bench.node.count_publishers(f"{self.name}/{topic}"), topic)

    def connect(self, publisher):
        self._bench.wait(publisher.get_subscription_count, f"a subscriber to {publisher.topic_name}")
        self.call("describe_parameters", message_class("rcl_interfaces/srv/DescribeParameters"))

    def call(self, service, kind, **fields):
        if service not in self._clients:
            self._clients[service] = self._bench.node.create_client(kind, f"{self.name}/{service}")
        client = self._clients[service]
        self._bench.wait(client.service_is_ready, service)
        for _ in range(12):  # A reply is lost if it is sent before the node has found the client.
            future = client.call_async(kind.Request(**fields))
            if self._bench.spin(PATIENCE / 12, future.done):
                return future.result()
        return pytest.fail(f"{service} does not answer")

    def reset(self):
        return self.call("reset", Trigger)

    def follow(self, on):
        return self.call("follow", SetBool, data=on)

    def set(self, name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        return self.call("set_parameters", SetParameters, parameters=parameters).results[0]

    def status(self, condition):
        """The next diagnostic status that meets the condition, as a dict of its values, level and message."""
        self._diagnostics.clear()

        def found():
            assert self.process.popen.poll() is None, "the node has died"
            statuses = [
                {pair.key: pair.value for pair in each.values} | {"level": each.level[0], "message": each.message}
                for array in self._diagnostics
                for each in array.status
                if each.name == self.name
            ]
            return next(filter(condition, statuses), None)

        return self._bench.wait(found, "a diagnostic status")

    def output(self, topic, stamp, after=0):
        """The topic's message for the scan with this stamp, to the nanosecond."""
        received = self.received[topic]

        def found():
            headers = ((each, each.markers[0] if topic == "markers" else each) for each in received[after:])
            return next((each for each, stamped in headers if stamped.header.stamp == stamp), None)

        return self._bench.wait(found, f"{topic} at {stamp}")

    def track(self, publisher, scans):
        """Publish each scan when the one before is answered, and return the tracks of each."""
        self.connect(publisher)
        tracks = []
        for scan in scans:
            after = len(self.received["tracks"])
            publisher.publish(scan)
            tracks.append(records(self.output("tracks", scan.header.stamp, after)))
        return tracks


def assert_follows_walker(tracks, offset=(0.0, 0.0)):
    """One track, with one id, on the person of `walker` for the last second. Returns the id."""
    assert [len(each) for each in tracks[-10:]] == [1] * 10
    for (track,), (_, (truth,)) in zip(tracks[-10:], walker()[-10:], strict=True):
        assert (track.x - offset[0], track.y - offset[1]) == pytest.approx((truth.x, truth.y), abs=0.2)
    (number,) = {int(each.id[0]) for each in tracks[-10:]}
    return number
