"""From trajectories to the rows of each step's tracks."""

from dataclasses import replace

import numpy as np

from pmbm_tracker.arrays import Table
from pmbm_tracker.ggiw.density import DOF_OFFSET, GGIW
from pmbm_tracker.ggiw.matrices import Matrix
from pmbm_tracker.result import Result
from pmbm_tracker.settings import Settings
from pmbm_tracker.tracks.records import Track, ids_by_outline, to_records, to_report
from pmbm_tracker.tracks.smoothing.joining import Joiner
from pmbm_tracker.tracks.smoothing.steps import DETECTION, Step
from pmbm_tracker.tracks.smoothing.trajectories import Trajectory, smoothed

CONTEXT = 50
"""The detections before and after some steps that their states rest on. Farther ones would change nothing."""

_ROW = np.dtype(
    [
        *(("step", np.int64), ("id", np.int64), ("kind", np.int64), ("certainty", float), ("existence", float)),
        *(("m", float, 4), ("P", float, (4, 4)), ("extent", float, (2, 2)), ("travel", float), ("score", float)),
    ]
)


def results_at(steps: list[Step], objects: list[Trajectory], joiner: Joiner, settings: Settings) -> list[Result]:
    """Each object has a row in every step from its first detection to its end."""
    asked = np.zeros(len(steps), DETECTION)
    asked["step"], asked["time"] = np.transpose([(step.number, step.time) for step in steps])
    series, kinds = [_series(each, asked, joiner) for each in objects], np.array([each.kind for each in objects], int)
    adaptive = steps[0].coverage.visibility is not None and settings.motion_modes
    parts = [np.zeros(0, _ROW)]
    for each, kind, part, states in zip(
        objects, kinds, series, smoothed(series, kinds, settings, adaptive), strict=True
    ):
        rows, detections = np.zeros(len(part), _ROW), each.detections
        rows["step"], rows["id"], rows["kind"] = part["step"], each.id, kind
        rows["existence"] = detections["existence"].max()
        rows["certainty"] = detections["certainty"][detections["kind"] == kind].max()
        rows["m"], rows["P"], rows["extent"] = states
        measured = part[part["error"][:, 0, 0] > 0]
        bias = np.interp(part["time"], measured["time"], measured["bias"])
        rows["P"][:, 0, 0] += bias
        rows["P"][:, 1, 1] += bias
        for x, y in detections["centre"].tolist():
            each.travel.add(complex(x, y))
        rows["travel"], rows["score"] = each.travel.metres, np.interp(part["time"], measured["time"], measured["score"])
        parts.append(rows)
    rows = np.concatenate(parts)
    rows = rows[rows["step"].argsort(kind="stable")]
    bounds = zip(*(rows["step"].searchsorted(asked["step"], side).tolist() for side in ("left", "right")), strict=True)
    return [_result(step, rows[start:end], settings) for step, (start, end) in zip(steps, bounds, strict=True)]


def _series(trajectory: Trajectory, asked: Table, joiner: Joiner) -> Table:
    """In order of time, its detections about the steps that are `asked` for; else its waypoints; else those steps."""
    detections, times = trajectory.detections, trajectory.detections["time"]
    detections = detections[: times.searchsorted(asked["time"].max()) + CONTEXT]
    newer = detections[max(times.searchsorted(asked["time"].min()) - 1, 0) :]
    trajectory.waypoints = _first_of_each_step(trajectory.waypoints, joiner.waypoints(newer, trajectory.kind))
    series = _first_of_each_step(detections, trajectory.waypoints, asked)
    series = series[(series["time"] >= times[0]) & (series["time"] <= trajectory.end)]
    return series[series["time"].argsort(kind="stable")]


def _first_of_each_step(*tables: Table) -> Table:
    rows = np.concatenate(tables)
    return rows[np.unique(rows["step"], return_index=True)[1]]


def _result(step: Step, rows: Table, settings: Settings) -> Result:
    tracks, pose_error = [], np.diag([1, 1, 0, 0]) * step.coverage.pose_variance
    for row in rows:
        m, P, extent = (
            Matrix(row["m"][:, None].tolist()),
            Matrix((row["P"] + pose_error).tolist()),
            Matrix(row["extent"].tolist()),
        )
        tracks.append(Track(row["id"], m, P, extent, row["existence"], row["kind"], row["certainty"]))
        p_d = step.coverage.p_d_of(GGIW(1.0, 1.0, m, P, DOF_OFFSET + 1, extent), row["kind"])
        tracks[-1].set_p_d(p_d, settings.detection_probability)
        tracks[-1].travel, tracks[-1].score = row["travel"], row["score"]
    shown, result = to_report(tracks, settings), step.result
    ids = ids_by_outline(shown, result.drift, 0.0, result.foreground, settings)
    return replace(result, tracks=to_records(result.stamp, shown, result.drift, 0.0, result.scan), track_ids=ids)
