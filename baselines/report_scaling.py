"""Time, memory and page size of a report, as a study grows by seeds, by problems and by solvers.

python baselines/report_scaling.py [RUNS ...]
"""

import argparse
import functools
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import optgap

_IMPROVEMENTS = 20


def descend(objective: Any, lower: np.ndarray, upper: np.ndarray, rng: Any, variant: int = 0) -> None:
    """Cheap, and every evaluation improves, so that traces have a usual length."""
    for share in np.sort(rng.random(_IMPROVEMENTS) ** (1 + variant % 5))[::-1]:
        objective(lower + share * (upper - lower))


def shapes(runs: int) -> dict[str, tuple[int, int, int]]:
    """Problems, solvers and seeds."""
    return {"seeds": (4, 5, runs // 20), "problems": (runs // 20, 5, 4), "solvers": (4, runs // 20, 5)}


def store_study(folder: Path, problems: int, solvers: int, seeds: int) -> None:
    optgap.compare(
        [optgap.Problem(f"x + {index}/1000", {"x": (0, 1)}, name=f"p{index}") for index in range(problems)],
        [functools.partial(descend, variant=index) for index in range(solvers)],
        seeds=seeds,
        max_evals=_IMPROVEMENTS,
        out=folder,
        progress=True,
    )


def measure_report(folder: Path) -> tuple[float, float, float]:
    """CPU seconds with the imports, peak megabytes, and the page's megabytes."""
    optgap.report(folder, out=folder / "again")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.process_time(), peak / 1e6, (folder / "again/report.html").stat().st_size / 1e6


def in_new_process(function: Any, *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=int, nargs="*", default=[10_000, 100_000])
    first_seconds: dict[str, float] = {}
    sizes = parser.parse_args().runs
    print(
        "| runs | many | CPU seconds | times the first size | peak MB | page MB |\n|--:|:--|--:|--:|--:|--:|"
    )
    for runs in sizes:
        for name, shape in shapes(runs).items():
            with tempfile.TemporaryDirectory() as folder:
                in_new_process(store_study, Path(folder), *shape)
                seconds, peak, page = in_new_process(measure_report, Path(folder))
            ratio = seconds / first_seconds.setdefault(name, seconds)
            print(
                f"| {runs:,} | {name} | {seconds:.1f} | {ratio:.1f} | {peak:.0f} | {page:.2f} |", flush=True
            )


if __name__ == "__main__":
    main()
