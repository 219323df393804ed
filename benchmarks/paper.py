"""The paper's simulation study: the filters on the same draws of each scenario, and what each method adds."""

import argparse
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from common import in_parallel, print_machine, print_table

# isort: split
import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from rivals.glmb import GLMB
from rivals.lmb import LMB, AdaptiveLMB

from pmbm_tracker import InputError, Points, Settings, Tracker, load_settings, smooth
from pmbm_tracker.arrays import Floats
from pmbm_tracker.evaluation.metrics import gospa
from pmbm_tracker.evaluation.runs import settings_for, stack
from pmbm_tracker.evaluation.scenarios import SCENARIOS, Scenario
from pmbm_tracker.evaluation.truth import read_objects
from pmbm_tracker.io.recordings.tables import read_points
from pmbm_tracker.settings import SPECS
from pmbm_tracker.settings.parameters import parse_assignments
from pmbm_tracker.view.panel import STYLE

CUT_OFFS = (100, 10)  # The paper's tables add up at c = 100, though its text says 10.
PARTS = ("GOSPA", "Localisation", "Missed", "False")
FIRST_SEED = 1000

Draw = Scenario | tuple[Path, Path]
"""One set of measurements: simulated, or a file of points with its file of truth."""
Scores = tuple[Floats, Floats]
"""(runs, cut-offs, parts, steps), and the (runs,) seconds of tracking."""

FILTERS: dict[str, Callable[[list[Points], Settings], list[np.recarray]]] = {
    "PMBM": lambda scans, settings: [result.tracks for result in map(Tracker(settings).step, scans)],
    "δ-GLMB": lambda scans, settings: list(map(GLMB.of(settings).step, scans)),
    "LMB": lambda scans, settings: list(map(LMB.of(settings).step, scans)),
    "LMB, adaptive birth": lambda scans, settings: list(map(AdaptiveLMB.of(settings).step, scans)),
    "PMBM, smoothed": lambda scans, settings: [result.tracks for result in smooth(scans, settings)],
}


def run_once(draw: Draw, settings: Settings, name: str) -> tuple[Floats, float]:
    """The (cut-offs, parts, steps) scores, and the seconds that tracking took."""
    if isinstance(draw, Scenario):
        scans, truth = [points for points, _ in draw.run()], draw.truth
    else:
        scans, truth = read_points(draw[0]), read_objects(draw[1])
    began = time.perf_counter()
    tracks = stack(FILTERS[name](scans, settings))
    seconds = time.perf_counter() - began
    stamps = np.array([points.stamp for points in scans])
    scores = np.zeros((len(CUT_OFFS), len(PARTS), len(stamps)))
    for rows, c in zip(scores, CUT_OFFS, strict=True):
        score = gospa(tracks, truth, c)
        steps = np.abs(score.stamps[:, None] - stamps).argmin(axis=1)
        np.add.at(rows.T, steps, np.column_stack([score.total, score.localisation, score.missed, score.false]))
    return scores, seconds


def run_all(draws: Sequence[Draw], variants: dict[str, Settings], jobs: int | None) -> dict[str, Scores]:
    """A variant that is not named after one of the `FILTERS` is of the PMBM."""
    runs = [(draw, each, name if name in FILTERS else "PMBM") for name, each in variants.items() for draw in draws]
    done = iter(in_parallel(run_once, runs, jobs))
    results = {}
    for name in variants:
        scores, seconds = zip(*(next(done) for _ in draws), strict=True)
        steps = max(score.shape[-1] for score in scores)
        padded = [np.pad(score, ((0, 0), (0, 0), (0, steps - score.shape[-1]))) for score in scores]
        results[name] = np.array(padded), np.array(seconds)
    return results


def ablations(settings: Settings) -> dict[str, Settings]:
    """One hypothesis in place of several, and each way of partitioning left out or added."""
    variants = {"One hypothesis": replace(settings, max_hypotheses=1)}
    for method in SPECS["partitions"].choices:
        used = method in settings.partitions
        methods = tuple(each for each in settings.partitions if each != method) + (method,) * (not used)
        if methods:
            variants[f"{'Without' if used else 'With'} `{method}`"] = replace(settings, partitions=methods)
    return variants


def mean_and_error(values: Floats, sign: str = "") -> str:
    error = f" ± {values.std(ddof=1) / np.sqrt(len(values)):.0f}" if len(values) > 1 else ""
    return f"{values.mean():{sign}.0f}{error}"


def print_results(scenario: str, results: dict[str, Scores]) -> None:
    """The paper's table, with its rows for columns. Its parts are at the first cut-off."""
    rows, ours = [], results["PMBM"][0][:, 0, 0].sum(axis=-1)
    for name, (scores, seconds) in results.items():
        (total, localisation, missed, false), (near, *_) = scores.sum(axis=-1).transpose(1, 2, 0)
        means = [part.mean() for part in (localisation, missed, false, missed + false, seconds)]
        rows.append([name, mean_and_error(total), mean_and_error(total - ours, "+"), *means, mean_and_error(near)])
    header = ["Filter", "GOSPA", "Against the PMBM", "NLE", "MT", "FT", "CE", "Time (s)", f"GOSPA, c = {CUT_OFFS[1]}"]
    print_table(
        f"{scenario}, c = {CUT_OFFS[0]}: sums over the steps, mean ± standard error of {len(ours)} runs", header, rows
    )


def print_ablations(name: str, full: Scores, variants: dict[str, Scores]) -> None:
    """Every variant has the same draws, so the error of a change is that of the paired differences."""
    runs = len(next(iter(variants.values()))[1])
    reference = full[0][:runs, :, 0].sum(axis=-1)
    rows = [["As set", *map(mean_and_error, reference.T), full[1][:runs].mean()]]
    for label, (scores, seconds) in variants.items():
        changes = scores[:, :, 0].sum(axis=-1) - reference
        rows.append([label, *(mean_and_error(change, "+") for change in changes.T), seconds.mean()])
    header = ["Filter", *(f"GOSPA, c = {c}" for c in CUT_OFFS), "Time a run (s)"]
    print_table(f"{name}: the change with each method, over {runs} runs", header, rows)


def plot(results: dict[str, dict[str, Scores]], path: Path) -> None:
    with rc_context(STYLE):
        figure = Figure(figsize=(3.2 * len(results) + 0.6, 6.5), dpi=130, constrained_layout=True)
        grid = figure.subplots(len(PARTS), len(results), sharex="col", squeeze=False)
        for column, (name, filters) in zip(grid.T, results.items(), strict=True):
            for label, (scores, _) in filters.items():
                for axes, mean in zip(column, scores[:, 0].mean(axis=0), strict=True):
                    axes.plot(np.arange(1, len(mean) + 1), mean, linewidth=1.0, label=label)
            for axes, part in zip(column, PARTS, strict=True):
                axes.set(ylabel=part, ylim=(0, None))
            column[0].set_title(f"{name}, c = {CUT_OFFS[0]}, {len(scores)} runs")
            column[-1].set_xlabel("step")
        grid[1, 0].legend(fontsize="small")
        figure.savefig(path)


def studies(options: argparse.Namespace) -> dict[str, tuple[Sequence[Draw], Settings]]:
    """The draws and the settings of each row of the tables."""
    changes = parse_assignments(options.set)
    if options.folder:
        files = sorted(path for path in options.folder.glob(options.pattern) if not path.name.endswith(".truth.csv"))
        files = [path for path in files if path.resolve() != options.truth.resolve()]
        if not files:
            raise InputError(f"{options.folder} has no file of points that matches {options.pattern}")
        settings = settings_for(SCENARIOS[options.model]()) if options.model else load_settings(Scenario.preset)
        return {options.truth.name: ([(path, options.truth) for path in files], replace(settings, **changes))}
    scenarios = {name: SCENARIOS[name]() for name in options.scenarios}
    return {
        name: (
            [replace(each, seed=FIRST_SEED + run) for run in range(options.runs)],
            replace(settings_for(each), **changes),
        )
        for name, each in scenarios.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--scenarios", nargs="+", choices=SCENARIOS, default=list(SCENARIOS))
    add("--no-rivals", dest="rivals", action="store_false", help="the PMBM alone")
    add("--runs", type=int, default=100, help="of each scenario")
    add("--ablation-runs", type=int, default=20, help="how many of those each variant repeats; 0 for no ablation")
    add("--set", nargs="+", action="extend", default=[], metavar="NAME=VALUE", help="change parameters")
    add("--plot", type=Path, default=Path("gospa.png"), help="GOSPA over time (default: %(default)s)")
    add("--jobs", type=int, help="processes (default: one a core)")
    add = parser.add_argument_group("files of points in place of the scenarios").add_argument
    add("--folder", type=Path, help="of CSV files with stamp, x and y")
    add("--truth", type=Path, help="the truth that they were all drawn from")
    add("--pattern", default="*.csv", help="picks the files (default: %(default)s)")
    add("--model", choices=SCENARIOS, help=f"use this scenario's settings (default: the preset {Scenario.preset})")
    options = parser.parse_args()
    if bool(options.folder) != bool(options.truth):
        parser.error("--folder and --truth go together")
    if options.runs < 1:
        parser.error("--runs must be at least 1")
    if not options.plot.parent.is_dir():
        parser.error(f"there is no folder {options.plot.parent}")
    try:
        chosen = studies(options)
        print_machine()
        results, filters = {}, FILTERS if options.rivals else ["PMBM"]
        for name, (draws, each) in chosen.items():
            results[name] = run_all(draws, dict.fromkeys(filters, each), options.jobs)
            print_results(name, results[name])
    except InputError as error:
        parser.error(str(error))
    plot(results, options.plot)
    if options.ablation_runs > 0:
        for name, (draws, each) in chosen.items():
            variants = run_all(draws[: options.ablation_runs], ablations(each), options.jobs)
            print_ablations(name, results[name]["PMBM"], variants)


if __name__ == "__main__":
    main()
