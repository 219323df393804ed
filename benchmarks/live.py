"""Drops and scan-to-tracks latency of the node, over DDS, with every output subscribed.

Latency runs from just before a scan is published until its tracks are in this process's hands. Needs ROS 2.
"""

import argparse
import gc
import os
import resource
import signal
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.serialization import deserialize_message
from std_srvs.srv import SetBool

from pmbm_tracker.evaluation.scenes import SCENES
from pmbm_tracker.io.messages import ros_objects
from pmbm_tracker.io.messages.laser_scans import laser_scan
from pmbm_tracker.io.messages.outputs import OPTIONAL_TOPICS, TOPICS
from pmbm_tracker.ros.types import is_installed, make, message_class

NAMESPACE = "/benchmark"
CLOCK = "rosgraph_msgs/msg/Clock"
WARM_UP = 2.0
"""Seconds left out, in which the node waits to see whether tf comes, and learns the walls."""


def simulate(options):
    scene = SCENES["crowd"](seed=0, duration=WARM_UP + options.seconds, people=options.people, beams=options.beams)
    scene = replace(scene, lidars=[replace(scene.lidars[0], rate=options.rate)])
    return [laser_scan(make, scan) for scan, _ in scene.run()]


def measure(scans, rate, clock_rate):
    """When each scan was sent and its tracks came, by stamp; the tracks in each answer; messages on each topic."""
    node, executor = rclpy.create_node("benchmark", namespace=NAMESPACE), SingleThreadedExecutor()
    executor.add_node(node)
    topics = {topic: name for topic, name in (TOPICS | OPTIONAL_TOPICS).items() if is_installed(name)}
    received = {topic: [] for topic in topics}
    for topic, type_name in topics.items():

        def keep(data, topic=topic):
            received[topic].append((time.perf_counter(), data if topic == "tracks" else None))

        node.create_subscription(message_class(type_name), f"pmbm_tracker/{topic}", keep, 100, raw=True)
    node.create_subscription(message_class("diagnostic_msgs/msg/DiagnosticArray"), "/diagnostics", lambda _: None, 1)
    publisher = node.create_publisher(type(scans[0]), "scan", 100)
    follow = node.create_client(SetBool, "pmbm_tracker/follow")
    if clock_rate:
        ticks = node.create_publisher(message_class(CLOCK), "/clock", 1)
        node.create_timer(1 / clock_rate, lambda: ticks.publish(make(CLOCK, clock=ros_objects.time(make, time.time()))))

    def spin_until(end):
        while (left := end - time.perf_counter()) > 0:
            executor.spin_once(left)

    deadline = time.perf_counter() + 30
    while not publisher.get_subscription_count():
        if time.perf_counter() > deadline:
            sys.exit("The node did not start.")
        spin_until(time.perf_counter() + 0.1)
    gc.disable()  # Our own pauses are not the node's.
    sent, began, epoch = {}, time.perf_counter() + 1, time.time() + 1
    for index, scan in enumerate(scans):
        scan.header.stamp = ros_objects.time(make, epoch + index / rate)
        spin_until(began + index / rate)
        sent[ros_objects.seconds(scan.header.stamp)] = time.perf_counter()
        publisher.publish(scan)
        if index % round(WARM_UP * rate) == 0:
            follow.call_async(SetBool.Request(data=True))
    spin_until(time.perf_counter() + 1)
    clouds = [(at, deserialize_message(data, message_class(TOPICS["tracks"]))) for at, data in received["tracks"]]
    answers = {ros_objects.seconds(cloud.header.stamp): (at, cloud.width) for at, cloud in clouds}
    return sent, answers, {topic: len(messages) for topic, messages in received.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30.0)
    parser.add_argument("--rate", type=float, default=40.0, help="scans a second")
    parser.add_argument("--beams", type=int, default=1081)
    parser.add_argument("--people", type=int, default=10)
    parser.add_argument("--clock", type=float, default=0.0, metavar="HZ", help="use simulated time, ticking this often")
    options = parser.parse_args()
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.setdefault("ROS_DOMAIN_ID", "79")

    scans = simulate(options)
    arguments = ["-r", f"__ns:={NAMESPACE}", "-p", f"use_sim_time:={options.clock > 0}"]
    tracker = subprocess.Popen([sys.executable, "-m", "pmbm_tracker", "node", "--ros-args", *arguments])
    try:
        rclpy.init(args=[])
        sent, answers, counts = measure(scans, options.rate, options.clock)
    finally:
        tracker.send_signal(signal.SIGINT)
        tracker.wait()
    timed = list(sent)[round(WARM_UP * options.rate) :]
    answered = [stamp for stamp in timed if stamp in answers]
    if not answered:
        sys.exit("No tracks came.")
    latency = 1e3 * np.array([answers[stamp][0] - sent[stamp] for stamp in answered])
    print(f"{options.rate:g} Hz, {options.beams} beams, {options.people} people, {options.seconds:g} s")
    print(f"dropped: {len(timed) - len(answered)} of {len(timed)}")
    print(f"dropped while warming up: {len(sent) - len(timed) - len(answers) + len(answered)}")
    print(
        "latency, ms: median {:.1f}, 99th percentile {:.1f}, max {:.1f}".format(*np.percentile(latency, [50, 99, 100]))
    )
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"the node's processor time, its start included: {1e3 * sum(usage[:2]) / len(sent):.1f} ms a scan")
    print(f"tracks a scan: {np.mean([answers[stamp][1] for stamp in answered]):.1f}")
    print("messages:", ", ".join(f"{topic} {count}" for topic, count in counts.items()))


if __name__ == "__main__":
    main()
