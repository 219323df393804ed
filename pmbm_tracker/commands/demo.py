"""`pmbm-tracker demo`: the paper's lidar experiment and a blind corner, simulated, tracked and drawn."""

import argparse
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pmbm_tracker.io.recordings.output_files import PLOT, check_outputs, whole_file

if TYPE_CHECKING:
    from pmbm_tracker.evaluation.metrics import ClearMot

PICTURE, ANIMATION, CORNER, PAGE = "demo.png", "demo.gif", "corner.gif", "demo.html"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The demo has no options."""
    parser.epilog = f"It writes {PICTURE}, {ANIMATION}, {CORNER} and {PAGE} into the current folder."


def run(options: argparse.Namespace) -> int:
    """Write the picture, the animations and the replay page."""
    from pmbm_tracker.view.demo_pictures import draw_corner, draw_experiment

    outputs = PICTURE, ANIMATION, CORNER, PAGE
    check_outputs((Path(name), PLOT) for name in outputs)
    with ExitStack() as stack:
        picture, animation, corner, page = (stack.enter_context(whole_file(name)) for name in outputs)
        print("Tracking four simulated people: one stands, one walks round them, and two pass.", flush=True)
        _report(draw_experiment(picture, animation, _progress))
        print("Driving a robot up to a blind corner, where two people cross.", flush=True)
        _report(draw_corner(corner, _progress))
        print("Counting people in a lobby, where one waits behind a pillar, for the replay page.", flush=True)
        _write_page(page)
    print(f"Wrote {PICTURE}, {ANIMATION}, {CORNER} and {PAGE}. Open {PAGE} in a browser.")
    return 0


def _write_page(path: Path) -> None:
    from pmbm_tracker.evaluation.scenes import lobby
    from pmbm_tracker.products.site.shapes import Polygon, Segment
    from pmbm_tracker.products.site.site_file import Site
    from pmbm_tracker.settings import Settings
    from pmbm_tracker.tracker import Tracker
    from pmbm_tracker.view.page.writer import write_page

    behind = Polygon([-3 - 4.2j, -0.8 - 4.2j, -0.8 - 1.7j, -3 - 1.7j])
    site = Site(lines={"gate": Segment(4.5 + 0.5j, 4.5 + 3j)}, zones={"pillar": behind})
    scans = [scan for scan, _ in lobby(duration=30.0).run()]
    write_page(path, "demo", _progress(scans, len(scans), "Tracking"), Tracker.at_site(Settings(), site))


def _progress(items: Iterable[Any], count: int, task: str) -> Iterator[Any]:
    """A line that grows by tenths, which also reads well in a log."""
    print(f"  {task} ", end="", flush=True)
    for done, item in enumerate(items, 1):
        yield item
        if 10 * done // count > 10 * (done - 1) // count:
            print(".", end="", flush=True)
    print()


def _report(score: "ClearMot") -> None:
    print(f"MOTA {score.mota:.3f}, {score.switches} id switches, median error {100 * score.position_error:.1f} cm.")
