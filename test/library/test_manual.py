"""The library's page and its example run as printed."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "library.md").read_text(encoding="utf-8")


def test_the_pages_examples_run_in_order_and_do_what_it_says(tmp_path, monkeypatch, capsys):
    pytest.importorskip("rosbags")
    from input_bags import LASER, write_bag
    from input_messages import laser
    from input_sites import visitors

    monkeypatch.chdir(tmp_path)
    scans, names = visitors()[:40], {}
    write_bag(tmp_path / "my.bag", [("/scan", LASER, scan.stamp, laser(scan)) for scan in scans])
    for block in re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL):
        exec(block, names)
    assert len(capsys.readouterr().out.splitlines()) > 20
    assert len(names["results"]) == 20
    assert (names["target"].id, len(names["its_points"])) == (1, 3)
    assert names["deviations"][0] < names["deviations"][1]
    assert [each.mean[:2].tolist() for each in names["objects"]] == [pytest.approx([2.9, 0], abs=0.15)]
    assert names["expected_count"] == pytest.approx(1, abs=0.1)


def test_a_coordinated_turn_finds_the_turn_rates_and_beats_a_constant_velocity(capsys):
    runpy.run_path(str(ROOT / "examples" / "coordinated_turn.py"))
    turn, straight, rates = (re.findall(r"-?\d[\d.]*", line) for line in capsys.readouterr().out.splitlines())
    assert int(turn[0]) >= 55
    assert (float(turn[2]) < 0.7 * float(straight[2]), float(turn[3]) < 0.3 * float(straight[3])) == (True, True)
    assert [float(rate) for rate in rates] == pytest.approx([-0.15, 0.2], abs=0.02)
