"""Data flows one way through the package, and no import runs back up."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "pmbm_tracker"
BASICS = ["arrays", "errors", "geometry", "result", "scan", "settings"]
FILTER = [*BASICS, "ggiw", "pmbm"]
SWEEPS = [*FILTER, "lidar.rays", "lidar.sweep", "lidar.objects"]
SCANS = [*FILTER, "lidar", "people"]
STREAMS = [*BASICS, "tracker", "io", "products"]
MAY_IMPORT = {
    "geometry": ["arrays"],
    "ggiw": [],
    "pmbm": ["ggiw"],
    "pmbm.public": [*FILTER, "checks"],
    "settings": ["errors", "checks", "yaml_file", "ggiw", "pmbm"],
    "lidar": FILTER,
    "lidar.locating": SWEEPS,
    "lidar.seeing": SWEEPS,
    "lidar.measuring": [*SWEEPS, "lidar.seeing"],
    "people": [*SWEEPS, "lidar.seeing", "lidar.measuring.measurement"],
    "tracks": SCANS,
    "tracks.smoothing": [*SCANS, "tracks", "tracker"],
    "products": [*SCANS, "tracks", "clock"],
    "products.site": [*SCANS, "checks", "yaml_file"],
    "io": [],
    "io.pipeline": [*STREAMS, "checks"],
    "io.messages": [*STREAMS, "view.grid_images"],
    "io.recordings": [*STREAMS, "checks", "text", "tracks.smoothing"],
    "io.history": [*STREAMS, "clock"],
    "evaluation": [*FILTER, "tracker", "io"],
    "alignment": [*SCANS, "tracker", "io"],
    "learning": [*SCANS, "tracks", "tracker", "io", "evaluation"],
    "view": [*STREAMS, "text", "view", "evaluation"],
    "view.page": [*STREAMS, "text", "view", "yaml_file"],
    "view.report": [*BASICS, "io.history"],
    "ros": [*STREAMS, "collector", "evaluation"],
    "commands": [
        *STREAMS,
        "cli",
        "collector",
        "text",
        "view",
        "tracks.smoothing",
        "evaluation",
        "people.person_model",
        "learning",
        "alignment",
        "ros",
    ],
}


def imports(source):
    """The full name of all that `source` takes from the package. Ruff allows no relative import."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    return [name.removeprefix("pmbm_tracker.") for name in names if name.startswith("pmbm_tracker")]


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_what_lies_below_it(folder):
    allowed = tuple(f"{name}." for name in [folder, *MAY_IMPORT[folder]])
    paths = list(PACKAGE.joinpath(*folder.split(".")).glob("*.py"))
    assert paths
    found = [(path.name, name) for path in paths for name in imports(path.read_text(encoding="utf-8"))]
    assert [(file, name) for file, name in found if not f"{name}.".startswith(allowed)] == []


def test_every_folder_has_a_rule():
    folders = {".".join(path.parent.relative_to(PACKAGE).parts) for path in PACKAGE.rglob("*.py")}
    assert folders - {""} == set(MAY_IMPORT)


def test_every_form_of_import_is_seen():
    source = "import pmbm_tracker.ros\nfrom pmbm_tracker import cli\ndef f():\n from pmbm_tracker.scan import Scan"
    assert imports(source) == ["ros", "cli", "scan.Scan"]
