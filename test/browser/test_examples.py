"""The examples for pandas, PedPy and Stone Soup, which only `make browser` installs."""

import runpy
from pathlib import Path

import pytest
from input_bags import LASER, write_bag
from input_messages import laser
from input_sites import SITE, visitors

from pmbm_tracker.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("with_pandas.py", ["At most 3 at once", "of 77 scans.", "3 scans are missing before scan 70.", "backward 2"]),
        ("with_pedpy.py", ["Median speed: 1.2 m/s", "Highest density: 0.33 people"]),
    ],
)
def test_an_example_reads_what_the_command_in_its_docstring_writes(tmp_path, monkeypatch, capsys, name, lines):
    monkeypatch.chdir(tmp_path)
    scans = visitors()[:70] + visitors()[73:]
    write_bag(tmp_path / "my.bag", [("/scan", LASER, scan.stamp, laser(scan)) for scan in scans])
    Path("site.yaml").write_text(SITE)
    (command,) = (line for line in (EXAMPLES / name).read_text("utf-8").splitlines() if line.startswith("pmbm-tracker"))
    assert main(command.split()[1:]) == 0
    runpy.run_path(str(EXAMPLES / name))
    printed = " ".join(capsys.readouterr().out.split())
    assert [line for line in lines if line not in printed] == [], printed


def test_by_stone_soups_own_gospa_the_filter_beats_its_gm_phd_and_its_jpda(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["with_stone_soup.py"])
    runpy.run_path(str(EXAMPLES / "with_stone_soup.py"))
    gospa = {line.split()[0]: float(line.split()[1]) for line in capsys.readouterr().out.splitlines()[1:]}
    assert gospa["PMBM"] < min(gospa["GM-PHD"], gospa["JPDA"])
    assert max(gospa.values()) < 1.5 * gospa["PMBM"]  # The rivals work too.
