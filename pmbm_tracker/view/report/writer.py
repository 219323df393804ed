"""Puts a report's totals, and the script that draws them, into one HTML file."""

import json
import math
from pathlib import Path

from pmbm_tracker.arrays import Floats
from pmbm_tracker.io.history.totals import Totals

SOURCE = Path(__file__).with_name("source")


def page_of(totals: Totals, files: list[str]) -> str:
    """`files` are the names of those that the totals are from."""
    data = {
        "every": totals.every,
        "files": files,
        "notes": totals.notes,
        "starts": [f"{period.local:%Y-%m-%dT%H:%M %Z}" for period in totals.periods],
        "lengths": [round(period.stop - period.start) for period in totals.periods],
        "places": [
            {"name": name} | {what: _listed(values) for what, values in columns.items()}
            for name, columns in totals.places.items()
        ],
    }
    page, style, script = ((SOURCE / f"report.{kind}").read_text("utf-8") for kind in ("html", "css", "js"))
    text = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")  # No name can end the script element.
    scripts = f'<script id="data" type="application/json">{text}</script><script type="module">{script}</script>'
    return page.replace("<!-- style -->", f"<style>{style}</style>").replace("<!-- scripts -->", scripts)


def _listed(values: Floats) -> list[float | None]:
    return [None if math.isnan(each) else int(each) if each.is_integer() else each for each in values.round(5).tolist()]
