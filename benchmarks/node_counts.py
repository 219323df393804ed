"""The node's counts beside the replay's: `python benchmarks/node_counts.py BAG SITE.yaml`.

It plays the bag to the node over DDS, and reads the latched counts afterwards. It needs what `make test` installs.
"""

import argparse
import os
import subprocess
import sys
import time

from common import print_table

# isort: split
import rclpy
from std_msgs.msg import Int32

from pmbm_tracker import Settings, smooth, track
from pmbm_tracker.io.messages.site import SiteTopics
from pmbm_tracker.products.site.site_file import read_site
from pmbm_tracker.ros.bookkeeping import ENDED
from pmbm_tracker.ros.types import LATCHED

COMMAND = sys.executable, "-m", "pmbm_tracker"


def in_the_node(bag: str, site_file: str, topics: list[str], rate: float) -> list[int | None]:
    parameters = "-p", "use_sim_time:=true", "-p", f"site_file:={site_file}"
    tracker, found = subprocess.Popen([*COMMAND, "node", "--ros-args", *parameters]), {}
    try:
        subprocess.run([*COMMAND, "play", bag, "--rate", str(rate)], check=True)
        rclpy.init()
        listener, end = rclpy.create_node("listener"), time.monotonic() + 3 * ENDED
        for topic in topics:
            listener.create_subscription(
                Int32, f"pmbm_tracker/{topic}", lambda m, t=topic: found.update({t: m.data}), LATCHED
            )
        while time.monotonic() < end:
            rclpy.spin_once(listener, timeout_sec=0.1)
    finally:
        tracker.terminate()
        tracker.wait()
    return [found.get(topic) for topic in topics]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bag")
    parser.add_argument("site")
    parser.add_argument("--rate", type=float, default=1.0, help="times real time")
    options = parser.parse_args()
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    topics = [topic for topic in SiteTopics(read_site(options.site)).counts if topic.startswith("lines/")]
    columns = [topics, in_the_node(options.bag, options.site, topics, options.rate)]
    for function in (track, smooth):
        *_, last = function(options.bag, Settings(site_file=options.site))
        columns.append([count for line in last.counts.lines.values() for count in line])
    print_table("Crossings", ["Topic", "Node", "`track`", "`track --smooth`"], zip(*columns, strict=True))


if __name__ == "__main__":
    main()
