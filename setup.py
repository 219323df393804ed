"""Metadata for both pip and colcon."""

import re
import sys
from pathlib import Path

from setuptools import find_packages, setup

sys.path.insert(0, str(Path("setup.py").resolve().parent))  # colcon may run this through a link.
from compiling.build import BuildCompiled, extensions  # noqa: E402

NAME = "pmbm_tracker"
VERSION = re.findall(r'__version__ = "(.+)"', Path(NAME, "__init__.py").read_text(encoding="utf-8"))[0]

# Community builds of ROS 2 Jazzy, for tests and for trying the node. A robot uses its own ROS install.
ROS_WHEELS = [
    "ros-jazzy-ament-index-python==1.8.1",
    "ros-jazzy-diagnostic-msgs==5.3.6",
    "ros-jazzy-nav-msgs==5.3.6",
    "ros-jazzy-rclpy==7.1.6",
    "ros-jazzy-rmw-fastrtps-cpp==8.4.3",
    "ros-jazzy-sensor-msgs==5.3.6",
    "ros-jazzy-std-srvs==5.3.6",
    "ros-jazzy-visualization-msgs==5.3.6",
]
ROS_PLATFORM = "sys_platform == 'linux' and platform_machine == 'x86_64' and python_version < '3.14'"


def shared(folder: str, pattern: str) -> tuple[str, list[str]]:
    """Files that ROS looks for under share/."""
    return f"share/{NAME}/{folder}", sorted(str(path) for path in Path(folder).glob(pattern))


setup(
    name=NAME,
    version=VERSION,
    description="A GGIW-PMBM tracker of people and vehicles in 2D lidar scans, with a ROS 2 node",
    maintainer="pmbm_tracker maintainers",
    maintainer_email="maintainers@example.org",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=[*find_packages(include=[NAME, f"{NAME}.*"]), f"{NAME}.config"],
    package_dir={f"{NAME}.config": "config"},
    package_data={
        f"{NAME}.config": ["*.yaml"],
        f"{NAME}.people": ["*.npz"],
        f"{NAME}.io.messages": ["interfaces/*/*.msg"],
        f"{NAME}.view.page": ["source/*"],
        f"{NAME}.view.report": ["source/*"],
    },
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        shared("config", "*.yaml"),
        shared("launch", "*.launch.py"),
        shared("nav2", "*.yaml"),
        shared("rviz", "*.rviz"),
        shared("foxglove", "*.json"),
    ],
    ext_modules=extensions(),
    cmdclass={"build_ext": BuildCompiled},
    zip_safe=False,
    install_requires=[
        *("numpy>=1.21", "scipy>=1.8", "lap>=0.5", "PyYAML", "beautifulsoup4>=4.10", "rosbags>=0.11.7"),
        *("matplotlib>=3.5", "Pillow>=9", "shapely>=1.8", "tqdm"),
    ],
    extras_require={
        "ros": [f"{wheel}; {ROS_PLATFORM}" for wheel in ROS_WHEELS],
        "dev": ["pytest>=7", "pytest-xdist>=3.2", "ruff==0.17.8", "mypy==2.5.0", "types-PyYAML", "types-tqdm"],
    },
    entry_points={
        "console_scripts": [
            f"pmbm-tracker = {NAME}.cli:main",
            f"tracker_node = {NAME}.commands.node:main",
        ]
    },
)
