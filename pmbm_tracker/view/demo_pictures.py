"""The demo's pictures: the paper's lidar experiment, and a robot at a blind corner."""

from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from pmbm_tracker.arrays import Floats
from pmbm_tracker.evaluation.metrics import ClearMot, clear_mot
from pmbm_tracker.evaluation.runs import stack
from pmbm_tracker.evaluation.scenes import corner, occlusion
from pmbm_tracker.io.recordings.output_files import SOFTWARE, writing
from pmbm_tracker.tracker import Tracker
from pmbm_tracker.view.panel import FAINT, STYLE, Panel, Snapshot, add_colour_bar, add_legend
from pmbm_tracker.view.plots import Plotter, Progress

VIEW, CORNER_VIEW = (-0.5, -5.0, 12.0, 5.0), (-7.5, -4.5, 4.5, 4.5)
TRAIL_TIME = 3.0  # s


def draw_experiment(picture: Path, animation: Path, progress: Progress) -> ClearMot:
    """Simulate, track and draw the scene `occlusion`, and return its score."""
    scene, tracker, plotter = occlusion(), Tracker(), Plotter(animation, VIEW, speed=3.0)
    steps = list(scene.run())
    truth = stack(rows for _, rows in steps)
    moments, tracks, panels = _moments(truth), [], []
    for scan, _ in progress(steps, len(steps), "Tracking"):
        result = tracker.step(scan)
        tracks.append(result.tracks)
        plotter.add(result, tracker, scan)
        if scan.stamp in moments:
            panels.append((moments[scan.stamp], plotter.snapshot(), plotter.trails(scan.stamp - TRAIL_TIME)))
    with writing(picture):
        _draw(panels, picture)
    plotter.save(progress)
    return clear_mot(stack(tracks), truth, scene.match)


def draw_corner(animation: Path, progress: Progress) -> ClearMot:
    """The same for the scene `corner`, with the forecast."""
    scene, tracker, plotter = corner(), Tracker(), Plotter(animation, CORNER_VIEW, speed=2.0, forecast=True)
    tracks, truth, steps = [], [], list(scene.run())
    for scan, rows in progress(steps, len(steps), "Tracking"):
        plotter.add(result := tracker.step(scan), tracker, scan)
        tracks.append(result.tracks)
        truth.append(rows)
    plotter.save(progress)
    return clear_mot(stack(tracks), stack(truth), scene.match)


def _moments(truth: np.recarray) -> dict[float, str]:
    """The stamps worth showing, found from the truth, with their captions."""
    stander, walker = truth[truth.id == 1], truth[truth.id == 2]
    standing = stander[np.hypot(stander.vx, stander.vy) < 1e-6]
    behind = walker.stamp[(walker.visible == 0) & (walker.x > standing.x[0])]
    wanted = {
        standing.stamp[0] + 1.5: "One walks in and stops",
        standing.stamp[0] + 8.0: "Their shadow may hide others",
        behind[-1]: "A walker passes through it",
        standing.stamp[-1] + 2.0: "They leave, and it clears",
    }
    return {stander.stamp[np.abs(stander.stamp - time).argmin()]: caption for time, caption in wanted.items()}


def _draw(panels: list[tuple[str, Snapshot, Floats]], path: Path) -> None:
    with rc_context(STYLE):
        figure = Figure(figsize=(10.0, 7.9), dpi=140)
        grid = figure.subplots(2, 2, sharex=True, sharey=True)
        figure.subplots_adjust(left=0.055, bottom=0.1, right=0.965, top=0.96, wspace=0.04, hspace=0.1)
        for axes, (caption, snapshot, trails) in zip(grid.flat, panels, strict=True):
            panel = Panel(axes)
            panel.show(snapshot, trails)
            panel.look_at(VIEW)
            axes.set(xlabel="x (m)", ylabel="y (m)")
            axes.label_outer()
            axes.set_title(caption, fontweight="bold")
            axes.set_title(f"{snapshot.time:.1f} s", loc="right", color=FAINT)
        add_colour_bar(figure, list(grid.flat))
        add_legend(figure, "lidar")
        figure.savefig(path, format="png", metadata={"Software": SOFTWARE})
