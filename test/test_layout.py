"""Data flows one way through the folders, and no import runs back up."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "pmbm_tracker"
BASICS = ["arrays", "errors", "result", "settings", "geometry", "ggiw", "pmbm"]
SCANS = [*BASICS, "scan", "lidar.sweep", "lidar.objects"]
MAY_IMPORT = {
    "geometry": [],
    "ggiw": [],
    "pmbm": ["ggiw"],
    "lidar.locating": SCANS,
    "lidar.foreground": SCANS,
    "lidar.measuring": SCANS,
    "lidar": [*BASICS, "scan", "tracks"],
    "smoothing": [*BASICS, "scan", "lidar", "tracks", "tracker"],
    "pipeline": [*SCANS, "tracker"],
    "recordings": [*SCANS, "checks", "tracker", "text", "pipeline", "messages", "smoothing"],
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("pmbm_tracker."):
            yield node.module.removeprefix("pmbm_tracker.")


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_what_lies_below_it(folder):
    allowed = tuple(f"{name}." for name in [folder, *MAY_IMPORT[folder]])
    paths = list(PACKAGE.joinpath(*folder.split(".")).glob("*.py"))
    assert len(paths) > 1
    assert [(path.name, name) for path in paths for name in imports(path) if not f"{name}.".startswith(allowed)] == []
