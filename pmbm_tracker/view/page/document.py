"""Puts the page's source and a run's data into one file."""

import html
import json
from importlib.resources import files
from string import Template
from typing import Any

from pmbm_tracker.text import printable
from pmbm_tracker.view.page.packing import text_of


def document(title: str, data: dict[str, Any]) -> str:
    """Each script stays a module of its own: an import map holds its text under its name, so no bundler is needed."""
    source = {each.name: each for each in (files("pmbm_tracker.view.page") / "source").iterdir()}
    scripts = sorted(name for name in source if name.endswith(".js"))
    modules = {
        f"replay/{name}": f"data:text/javascript;base64,{text_of(source[name].read_bytes())}" for name in scripts
    }
    return Template(source["page.html"].read_text("utf-8")).substitute(
        title=html.escape(printable(title)),
        style=f"<style>\n{source['page.css'].read_text('utf-8')}</style>",
        modules=f'<script type="importmap">{json.dumps({"imports": modules})}</script>',
        data=f'<script id="run" type="application/json">{_inert(data)}</script>',
    )


def _inert(data: dict[str, Any]) -> str:
    """JSON in which no name can end the element that holds it."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
