"""The README's example runs as printed, and the docs link only to what exists."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def test_the_library_example_tracks_its_object_without_ros(tmp_path):
    [example] = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)
    assert len(example.splitlines()) < 10
    program = f"{example}\nimport sys; assert 'rclpy' not in sys.modules"
    lines = subprocess.check_output([sys.executable, "-c", program], text=True, cwd=tmp_path)
    rows = [[float(word) for word in line.split()] for line in lines.splitlines()]
    assert len(rows) > 45
    assert {row[0] for row in rows} == {1}
    assert rows[-1][1:] == pytest.approx([4.9, 2.0, 1.0], abs=0.25)


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_to_its_heading(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text(encoding="utf-8")):
        target = page.parent / (name or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]
