"""The reference pages say what the code says."""

import runpy
from dataclasses import fields
from pathlib import Path

import pytest

import pmbm_tracker

DOCS = Path(__file__).parent.parent / "docs"


@pytest.fixture(scope="module")
def pages():
    return runpy.run_path(str(DOCS / "generate.py"))["pages"]()


@pytest.mark.parametrize("name", ["parameters.md", "api.md"])
def test_the_page_is_up_to_date(pages, name):
    assert (DOCS / name).read_text(encoding="utf-8") == pages[name], "Run `make docs`."


def test_every_parameter_has_a_row_with_its_default_its_unit_and_whether_it_is_live(pages):
    page = pages["parameters.md"]
    assert [each.name for each in fields(pmbm_tracker.Settings) if f"\n| `{each.name}` |" not in page] == []
    assert "| `max_range` | `50.0` | m | 0.1 to 500 | yes |" in page
    assert "| `background` | `true` |  |  | no |" in page


def test_the_api_page_has_every_public_name_and_no_private_one(pages):
    page = pages["api.md"]
    assert [name for name in pmbm_tracker.__all__ if f"\n## {name}\n" not in page] == []
    assert "### Tracker.step\n" in page
    assert "Tracker._" not in page
    assert "Posterior" not in page
