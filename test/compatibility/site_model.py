"""Tracks a release's stored scans with its stored foreground model, through the public interface alone.

`site/model.npz` has four hidden units, briefly fitted from random weights, so that every input counts. The scans are
stored too, so that the simulator is free to change. `site/RUN.npz` holds them, and what `replay` gave for them under
that release. `site/scores.npz` holds the score that the release gave to each of those foreground points.
"""

import numpy as np

from pmbm_tracker import Grid, Scan, Settings, Tracker

RUNS = ("at-rest", "driving", "close")
"""Between them, every input is used: long runs fill the oldest views, and a fine lidar makes out legs and torsos."""
COLUMNS = ("stamp", "id", "x", "y", "existence")


def replay(stored, model, scores=None):
    """Rows of `COLUMNS`, and rows of each foreground point's stamp, x and y. Their scores are added to `scores`."""
    tracker = Tracker(Settings(foreground_model=str(model)))
    if "map" in stored:
        tracker.set_map(Grid(stored["map"].astype(float), 0.1, (-5.0, -4.0)))
    tracks, foreground = [], []
    for stamp, millimetres, pose in zip(stored["stamps"].tolist(), stored["millimetres"], stored["poses"], strict=True):
        angles, odometry = (-np.pi, 2 * np.pi / len(millimetres)), bool(stored["has_odometry"])
        result = tracker.step(Scan(stamp, millimetres / 1000, *angles, 0.05, 8.0, pose=pose, has_odometry=odometry))
        tracks.append(np.column_stack([result.tracks[name] for name in COLUMNS]))
        foreground.append(np.insert(result.foreground, 0, stamp, axis=1))
        if scores is not None:
            scores.extend(result.scores)
    return np.concatenate(tracks), np.concatenate(foreground)
