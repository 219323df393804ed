"""The download is the user's own site file, with their changes and no others."""

import pytest
from input_bags import LASER, write_bag
from input_messages import laser
from input_sites import visitors, write_map, write_room

from pmbm_tracker.cli import main

MUSEUM = """\
# The east wing 🏛
Zones:
  # Closed on Mondays.
  shop: [[0, 3], [1, 3], [1, 4]]
  desk:   # by the window
  - [1.00, 1.00]\t# south-west
  - [4.00, 1.00]  # south-east
  - [4.00, 2.20]
  - [1.00, 2.20]
min_dwell: {shop: 5, desk: 0.5}
map: room.yaml  # of March
ignore: keepout.yaml  # the fan
lines:
    'door': [[1, 0], [4, 0]]  # forward is in
# The end.
"""
EDITED = """\
# The east wing 🏛
Zones:
  # Closed on Mondays.
  till:   # by the window
  - [1.00, 1.00]\t# south-west
  - [4.1, 1.00]  # south-east
  - [4.00, 2.20]
  - [1.00, 2.20]
min_dwell: {till: 0.5}
map: room.yaml  # of March
ignore:  # the fan
  - keepout.yaml
  - [[0, 0], [1, 0], [1, 1]]
lines:
    'door': [[4, 0], [1, 0]]  # forward is in
    line_1: [[0, 0], [1, 0]]
# The end.
"""
DRAW = """([tool, points]) => import("replay/editing.js").then(({ chooseTool, finish }) => {
    chooseTool(tool);
    finish(points);
})"""
TRIANGLE = "[[0, 0], [1, 0], [1, 1]]"


@pytest.fixture
def track(show, tmp_path, monkeypatch):
    """Opens the page of a run with this site file, in a folder of its own with a map and a mask."""
    monkeypatch.chdir(tmp_path)
    write_bag(tmp_path / "in.bag", [("/scan", LASER, scan.stamp, laser(scan)) for scan in visitors()[:2]])
    (tmp_path / "site").mkdir()
    write_room(tmp_path / "site/room.yaml")
    write_map(tmp_path / "site/keepout.yaml", [[0]])

    def page_of(text, *options):
        if text is not None:
            (tmp_path / "site/old.yaml").write_bytes(text.encode())
            options += "--site", "site/old.yaml"
        assert main(["track", "in.bag", "--plot", "run.html", *options]) == 0
        return show(tmp_path / "run.html")

    return page_of


def downloaded(viewer, tmp_path):
    viewer.download(tmp_path / "site")
    return (tmp_path / "site/site.yaml").read_bytes().decode()


def test_comments_order_spelling_line_ends_and_the_map_stay(track, tmp_path):
    write_room(tmp_path / "other.yaml")
    viewer = track(MUSEUM.replace("\n", "\r\n"), "--map", "other.yaml")
    assert downloaded(viewer, tmp_path) == MUSEUM.replace("\n", "\r\n")
    assert "Give --map other.yaml again." in viewer.text("#about-file")
    viewer.rename("#zones", "till")
    viewer.press("c", "c", "c", "Shift+ArrowRight", "Shift+S", "Delete", "s", "r")
    viewer.page.evaluate(DRAW, ["line", [[0, 0], [1, 0]]])
    viewer.page.evaluate(DRAW, ["ignore", [[0, 0], [1, 0], [1, 1]]])
    assert downloaded(viewer, tmp_path) == EDITED.replace("\n", "\r\n")


def test_a_new_file_names_the_frame_and_the_map_of_the_run(track, tmp_path):
    site = track(None, "--map", "site/room.yaml").download(tmp_path)
    assert (site.frame, site.map.name) == ("laser", "site/room.yaml")


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("# Soon.", f"# Soon.\nignore:\n  - {TRIANGLE}\n"),
        (
            '{"lines": {"a": [[0,0], [0,1]], "b": [[2,0], [2,1]] # last\n}}',
            f'{{"lines": {{"b": [[2,0], [2,1]] # last\n}}, ignore: [{TRIANGLE}]}}',
        ),
        (
            "ignore: ~ # none\nlines:\n  a: [&p [0, 0], [0, 1]]\n  # b\n  b: [*p, &q [2, 1]]\n  c: [*q, [3, 3]]\n",
            f"ignore: # none\n  - {TRIANGLE}\nlines:\n  # b\n  b: [[0, 0], &q [2, 1]]\n  c: [*q, [3, 3]]\n",
        ),
        (
            "ignore: &i\n- [5, 5] # x\n- [6, 5]\n- [6, 6]\nzones:\n  <<: {a: *i, b: *i}\n",
            f"ignore: &i\n- - [5, 5] # x\n  - [6, 5]\n  - [6, 6]\n- {TRIANGLE}\n"
            "zones:\n  b: [[5, 5], [6, 5], [6, 6]]\n",
        ),
    ],
    ids=["empty", "JSON", "aliases", "a lone area and a merge"],
)
def test_in_any_style_of_yaml_the_first_shape_is_deleted_and_an_area_added(track, tmp_path, before, after):
    viewer = track(before)
    viewer.press("s", "Delete")
    viewer.page.evaluate(DRAW, ["ignore", [[0, 0], [1, 0], [1, 1]]])
    assert downloaded(viewer, tmp_path) == after
