"""`pmbm-tracker evaluate`: GOSPA and CLEAR MOT of a file of tracks against a file of truth."""

import argparse
import json
import math
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.errors import InputError
from pmbm_tracker.evaluation.metrics import ClearMot, Gospa, clear_mot, gospa, have, in_scans_of
from pmbm_tracker.evaluation.truth import EXTENT_FIELDS, read_objects

LIMITS = {"c": (1e-6, 1e9), "p": (1.0, 10.0), "match": (1e-6, 1e9)}  # c^p must fit in a float.
FEWEST_SKIPS, SKIPS_PER_SCAN = 3, 0.1
"""Truth with so many gaps, in all and for each scan with tracks, skips scans. No room empties and fills so often."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    add("tracks", type=Path, help="a CSV with stamp, id, x and y, such as `track` writes")
    add("truth", type=Path, help="the same for the true objects; rows with visible = 0 need no track")
    add("--c", type=float, default=10.0, help="GOSPA's cut-off, in square metres (default: %(default)g)")
    add("--p", type=float, default=1.0, help="GOSPA's order (default: %(default)g)")
    add("--match", type=float, default=0.5, help="CLEAR MOT's match distance, in metres (default: %(default)g)")
    add("--labelled-only", action="store_true", help="score only the scans that the truth has")
    add("--json", action="store_true", help="print JSON in place of the table")


def run(options: argparse.Namespace) -> int:
    """Print the scores."""
    for name, (low, high) in LIMITS.items():
        if not low <= getattr(options, name) <= high:
            raise InputError(f"--{name} must be from {low:g} to {high:g}, not {getattr(options, name):g}")
    tracks, truth = read_objects(options.tracks), read_objects(options.truth)
    if not len(truth):
        raise InputError(f"{options.truth} has no objects below its header")
    labelled = in_scans_of(tracks, truth)
    if len(tracks) and not labelled.any():  # Files on different clocks would score as all missed and all false.
        spans = (f"{rows.stamp.min():.3f} to {rows.stamp.max():.3f}" for rows in (tracks, truth))
        raise InputError("no stamp of the tracks ({}) is a stamp of the truth ({})".format(*spans))
    if options.labelled_only:
        tracks = tracks[labelled].view(np.recarray)
    else:
        _check_unlabelled(np.unique(tracks.stamp[~labelled]), np.unique(tracks.stamp[labelled]), np.unique(truth.stamp))
    extents = have(EXTENT_FIELDS, tracks, truth)
    scores = {
        "gospa": _gospa_scores(gospa(tracks, truth, options.c, options.p)),
        "clear_mot": _mot_scores(clear_mot(tracks, truth, options.match)),
    }
    if options.json:
        print(json.dumps({**scores, "extents": extents}, indent=2))
        return 0
    titles = (
        f"GOSPA on positions{' and extents' * extents}, c = {options.c:g}, p = {options.p:g}, summed over the scans",
        f"CLEAR MOT, matching within {options.match:g} m",
    )
    for title, section in zip(titles, scores.values(), strict=True):
        print(title)
        for name, value in section.items():
            print(f"  {name:<16}{'-' if value is None else f'{value:.3f}' if isinstance(value, float) else value:>12}")
    return 0


def _check_unlabelled(unlabelled: Floats, labelled: Floats, truth: Floats) -> None:
    """Of the tracks' stamps, those without and with truth. A scan without truth is taken to have nobody in it."""
    gaps = np.searchsorted(truth, unlabelled)
    skips = len(np.unique(gaps[(gaps > 0) & (gaps < len(truth))]))
    share = f"{len(labelled)} of the {len(labelled) + len(unlabelled)} scans with tracks"
    advice = "To score just those, add --labelled-only"
    if skips >= max(FEWEST_SKIPS, SKIPS_PER_SCAN * len(labelled)):
        raise InputError(f"the truth skips scans: it has only {share}. {advice}")
    if len(unlabelled) > len(labelled):
        print(f"The truth has only {share}; tracks in the rest are false. {advice}.", file=sys.stderr)


def _gospa_scores(score: Gospa) -> dict[str, float | None]:
    half = score.c**score.p / 2
    return {
        "total": float(score.total.sum()),
        "localisation": float(score.localisation.sum()),
        "missed": float(half * score.missed.sum()),
        "false": float(half * score.false.sum()),
        "missed_objects": int(score.missed.sum()),
        "false_objects": int(score.false.sum()),
        "scans": len(score.stamps),
    }


def _mot_scores(score: ClearMot) -> dict[str, float | None]:
    values = {"mota": score.mota, "recall": score.recall, **asdict(score)}
    return {name: None if math.isnan(value) else value for name, value in values.items()}
