"""Set for every test, and for the processes that tests start, before NumPy and ROS read it."""

import os
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"

sys.path.append(str(Path(__file__).parents[1] / "benchmarks"))  # They are scripts, and no package.
sys.path.append(str(Path(__file__).parents[1]))  # For training/, which is not installed.
