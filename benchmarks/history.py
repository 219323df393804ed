"""The events file under stress: `python benchmarks/history.py year FOLDER`, or `kill FOLDER`.

`year` writes a year of 5,000 events a day, and times `report` on it. `kill` sends live scans to the node, ends it with
SIGKILL at random moments, and holds the file against the topics and the truth. That needs what `make test` installs.
"""

import argparse
import os
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import replace
from itertools import count
from pathlib import Path

from common import print_machine, print_table

# isort: split
import numpy as np

from pmbm_tracker.evaluation.simulator import Lidar, Person, Scene, room, walk
from pmbm_tracker.io.history.events_file import EventsFile, Row, State, reading
from pmbm_tracker.result import Counts

COMMAND = sys.executable, "-m", "pmbm_tracker"
NEW_YEAR, DAY = 1767225600, 86400
SITE = "lines: {door: [[1, 0], [4, 0]]}\nzones: {desk: [[1, 1], [4, 1], [4, 3.4], [1, 3.4]]}\n"
LOOP, CROSSES, ENTERS = 14.0, 2 / 1.2, 3 / 1.2
"""Seconds: between two people, and from the start of each to the door and to the desk, where they pace for 10 s."""
random = np.random.default_rng(0)


def write_year(folder: Path) -> None:
    """Two lines and three zones, open from 9 to 17 UTC, with an outage of up to a day in one week of four."""
    keys = count()
    with closing(EventsFile(folder / "year.db")) as file, (folder / "year.csv").open("w") as table:
        table.write("stamp,id,place,event\n")
        for day in range(NEW_YEAR, NEW_YEAR + 365 * DAY, DAY):
            back, rows = day + random.uniform(0.4, 0.7) * DAY * (random.random() < 1 / 28), []
            for id in range(1000):
                line, zone = ("entrance", "shop")[id % 3 == 0], ("dinosaurs", "minerals", "café")[id % 7 % 3]
                start = max(day + random.triangular(9, 14, 16) * 3600, back + id)
                stay, leaves = random.exponential(90), start + random.uniform(900, 3600)
                events = [(start, line, "forward"), (start + 9, zone, "enter"), (start + 9 + stay, zone, "leave")]
                for stamp, place, event in [*events, (leaves, line, "backward"), (start + 5, "shop", "forward")]:
                    rows.append(Row("events", next(keys), place, id, stamp, stamp, event))
                    table.write(f"{stamp:.6f},{id},{place},{event}\n")
                rows.append(Row("stays", next(keys), zone, id, start + 9, start + 9 + stay))
            rows += [Row("watches", next(keys), place, 0, back, day + DAY) for place in {row.place for row in rows}]
            file.write(rows, State(Counts({}, {}), []))


def year(folder: Path) -> None:
    if not (folder / "year.db").exists():
        write_year(folder)
    rows = []
    for path in (folder / "year.db", folder / "year.csv"):
        outputs = "--out", f"{path}.hours.csv", "--plot", f"{path}.html", "--timezone", "Europe/Berlin"
        _, status, usage = os.wait4(subprocess.Popen([*COMMAND, "report", str(path), *outputs]).pid, 0)
        assert status == 0
        rows.append((path.name, path.stat().st_size / 1e6, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3))
    print_table("A year by the hour", ["From", "Megabytes", "Seconds of CPU", "Peak memory, MB"], rows)


def kill(folder: Path, kills: int = 20) -> None:
    import rclpy
    from sensor_msgs.msg import LaserScan
    from std_msgs.msg import Int32

    from pmbm_tracker.io.messages.laser_scans import laser_scan
    from pmbm_tracker.ros.types import make

    person = Person(walk((2.5, -2), *[(2.5, 2.9), (3.5, 1.6)] * 3, (3.5, 4.5)), legs=False, appear=0.1, vanish=13.5)
    scans = [scan for scan, _ in Scene(LOOP, [person], room(-2, -5, 6, 5), lidars=[Lidar(beams=360)]).run()]
    path, began, ticks = folder / f"killed-{os.getpid()}.db", time.time(), count()
    (folder / "site.yaml").write_text(SITE)
    rclpy.init()
    node, heard, lost, unsaved = rclpy.create_node("lidar"), [(0.0, 0)], [], 0
    publisher = node.create_publisher(LaserScan, "scan", 10)
    node.create_subscription(
        Int32, "pmbm_tracker/lines/door/backward", lambda m: heard.append((time.time(), m.data)), 9
    )

    def send() -> None:
        stamp = began + (tick := next(ticks)) / 10
        while time.time() < stamp:
            rclpy.spin_once(node, timeout_sec=max(stamp - time.time(), 0))
        publisher.publish(laser_scan(make, replace(scans[tick % len(scans)], stamp=stamp)))

    def ask(query: str) -> np.ndarray:
        with reading(path) as database:
            return np.ravel(database.execute(query).fetchall())

    for _ in range(kills):
        arguments = "-p", f"site_file:={folder / 'site.yaml'}", "-p", f"events_file:={path}", "--log-level", "error"
        tracker = subprocess.Popen([*COMMAND, "node", "--ros-args", *arguments])
        try:
            for _ in range(random.integers(80, 140)):
                send()
            time.sleep(random.uniform(0, 0.1))
        finally:
            tracker.kill()
        ended = time.time()
        tracker.wait()
        lost.append(ended - ask("SELECT max(stop) FROM watches")[0])
        (total,), (saved,) = ask("SELECT backward FROM lines"), ask("SELECT count(*) FROM events WHERE place = 'door'")
        assert (ask("PRAGMA integrity_check")[0], total) == ("ok", saved)
        unsaved += max(max(value for when, value in heard if when < ended - 1) - total, 0)
    rows = [("Seconds lost at a kill, median", float(np.median(lost))), ("The same, at most", max(lost))]
    rows.append(("Crossings that were published a second before a kill, and not saved", unsaved))
    for event, offset in (("backward", CROSSES), ("enter", ENTERS)):
        people = np.floor((ask(f"SELECT stamp FROM events WHERE event = '{event}'") - began - offset + 1) / LOOP)
        rows += [(f"`{event}` events", len(people)), ("Of those, counted twice", len(people) - len(set(people)))]
    print_table(f"{kills} kills", ["", ""], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trial", choices=["year", "kill"])
    parser.add_argument("folder", type=Path, help="for the files")
    options = parser.parse_args()
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    print_machine()
    {"year": year, "kill": kill}[options.trial](options.folder)
