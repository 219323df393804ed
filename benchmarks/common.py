"""What the benchmarks share. Import it before NumPy: it limits BLAS to one thread, as the command line does."""

import multiprocessing
import os
import platform
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

os.environ.update(dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"))


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """A Markdown table. Floats keep three digits, or all of those before the point."""
    lines = [header, ["---"] * len(header), *([_cell(value) for value in row] for row in rows)]
    print(f"### {title}\n", *(f"| {' | '.join(line)} |" for line in lines), "", sep="\n", flush=True)


def print_machine() -> None:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    packages = [f"{name} {version(name)}" for name in ("numpy", "scipy", "lap", "stonesoup") if find_spec(name)]
    processor = model[1] if model else platform.machine()
    print(f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}, {', '.join(packages)}.\n")


def in_parallel(function: Callable[..., Any], jobs: Sequence[tuple], processes: int | None) -> list[Any]:
    """`function(*job)` for each job, on so many processes; None for one a core."""
    with multiprocessing.get_context("spawn").Pool(processes) as pool:
        return pool.starmap(function, jobs, chunksize=1)


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """`function(*arguments)` where its memory can be told from that of anything else."""
    return in_parallel(function, [arguments], 1)[0]


def memory(peak: bool = False) -> float:
    """This process's resident megabytes, now or at their peak. NaN outside Linux."""
    if sys.platform != "linux":
        return float("nan")
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(status["VmHWM" if peak else "VmRSS"].split()[0]) * 1024 / 1e6


def require_stone_soup() -> None:
    if not find_spec("stonesoup"):
        sys.exit("The baseline needs Stone Soup: pip install stonesoup, or pass --no-baseline.")


def _cell(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    if value != value:
        return "–"
    return f"{value:.0f}" if abs(value) >= 99.95 or value == 0 else f"{value:#.3g}"
