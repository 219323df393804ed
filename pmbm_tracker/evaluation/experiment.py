"""The paper's lidar experiment as a picture: four moments side by side, and an animation."""

from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from pmbm_tracker.arrays import Floats
from pmbm_tracker.evaluation.drawing import FAINT, STYLE, Panel, Snapshot, add_keys
from pmbm_tracker.evaluation.metrics import ClearMot, clear_mot
from pmbm_tracker.evaluation.plots import Plotter
from pmbm_tracker.evaluation.runs import stack
from pmbm_tracker.evaluation.scenes import occlusion
from pmbm_tracker.tracker import Tracker

VIEW = (-0.4, -5.6, 10.6, 5.6)
TRAIL_TIME = 3.0  # s


def draw_experiment(picture: Path, animation: Path) -> ClearMot:
    """Simulate, track and draw the scene `occlusion`, and return its score."""
    scene, tracker, plotter = occlusion(), Tracker(), Plotter(animation, VIEW)
    steps = list(scene.run())
    truth = stack(rows for _, rows in steps)
    moments, tracks, panels = _moments(truth), [], []
    for scan, _ in steps:
        result = tracker.step(scan)
        tracks.append(result.tracks)
        plotter.add(result, tracker, scan)
        if scan.stamp in moments:
            panels.append((moments[scan.stamp], plotter.snapshot(), plotter.trails(scan.stamp - TRAIL_TIME)))
    _draw(panels, picture)
    plotter.save()
    return clear_mot(stack(tracks), truth, scene.match)


def _moments(truth: np.recarray) -> dict[float, str]:
    """The stamps worth showing, found from the truth, with their captions."""
    stander, walker = truth[truth.id == 1], truth[truth.id == 2]
    standing = stander[np.hypot(stander.vx, stander.vy) < 1e-6]
    behind = walker.stamp[(walker.visible == 0) & (np.hypot(walker.x - standing.x[0], walker.y - standing.y[0]) < 3)]
    wanted = {
        standing.stamp[0] + 0.5: "One walks in and stops",
        standing.stamp[0] + 11.0: "Their shadow may hide others",
        behind[-2]: "A walker passes through it",
        standing.stamp[-1] + 2.5: "They leave, and it clears",
    }
    return {stander.stamp[np.abs(stander.stamp - time).argmin()]: caption for time, caption in wanted.items()}


def _draw(panels: list[tuple[str, Snapshot, Floats]], path: Path) -> None:
    with rc_context(STYLE):
        figure = Figure(figsize=(9.2, 8.6), dpi=140)
        grid = figure.subplots(2, 2, sharex=True, sharey=True)
        figure.subplots_adjust(left=0.06, bottom=0.095, right=1.0, top=0.965, wspace=0.05, hspace=0.11)
        for axes, (caption, snapshot, trails) in zip(grid.flat, panels, strict=True):
            panel = Panel(axes)
            panel.show(snapshot, trails)
            panel.look_at(VIEW)
            axes.set(xlabel="x (m)", ylabel="y (m)")
            axes.label_outer()
            axes.set_title(caption, fontweight="bold")
            axes.set_title(f"{snapshot.time:.1f} s", loc="right", color=FAINT)
        add_keys(figure, list(grid.flat), lidar=True)
        figure.savefig(path, format="png")
