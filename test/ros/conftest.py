"""Fixtures for the tests over DDS. Their modules import ros_bench, which skips them where there is no ROS."""

import fcntl
import os
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def ros(tmp_path_factory):
    """rclpy, in a domain that no other run of these tests on this computer has."""
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    for domain in range(80, 100):
        lock = Path(tempfile.gettempdir(), f"pmbm-tracker-{os.getuid()}-domain-{domain}.lock")
        with lock.open("w") as file, suppress(BlockingIOError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            os.environ.update(ROS_DOMAIN_ID=str(domain), ROS_LOG_DIR=str(tmp_path_factory.mktemp("ros-log")))
            rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
            yield
            rclpy.shutdown()
            return
    pytest.fail("every ROS domain for tests is taken")


@pytest.fixture
def bench(ros, tmp_path, monkeypatch):
    from ros_bench import Bench

    monkeypatch.setenv("ROS_HOME", str(tmp_path / "ros"))  # A node with a site keeps its counts there.
    with Bench(tmp_path) as bench:
        yield bench
