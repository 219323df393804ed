"""Run a simulated scene through the tracker."""

from collections.abc import Iterable

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.evaluation.metrics import ClearMot, clear_mot
from pmbm_tracker.evaluation.scenarios import Scenario
from pmbm_tracker.evaluation.simulator import Scene
from pmbm_tracker.settings import Settings
from pmbm_tracker.settings.parameters import load_settings
from pmbm_tracker.tracker import Tracker


def settings_for(scene: Scene | Scenario) -> Settings:
    """The scene's preset; for a scenario, with its model."""
    return load_settings(scene.preset, **(scene.overrides if isinstance(scene, Scenario) else {}))


def track_scene(scene: Scene | Scenario, settings: Settings | None = None) -> tuple[np.recarray, np.recarray]:
    """The tracks and the truth of all steps. The settings default to `settings_for(scene)`."""
    tracker = Tracker(settings or settings_for(scene))
    tracks, truth = zip(*((tracker.step(scan).tracks, rows) for scan, rows in scene.run()), strict=True)
    return stack(tracks), stack(truth)


def score_scene(scene: Scene, settings: Settings | None = None) -> ClearMot:
    """CLEAR MOT at the scene's match distance: `assert score_scene(scene).switches == 0`."""
    return clear_mot(*track_scene(scene, settings), scene.match)


def stack(tables: Iterable[Floats]) -> np.recarray:
    """One table from those of several steps."""
    return np.concatenate(list(tables)).view(np.recarray)
