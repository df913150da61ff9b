"""What a study costs beyond its runs, and what a second worker gains.

python baselines/study_scaling.py            (about four minutes, on two idle cores)
python baselines/study_scaling.py --quick
"""

import argparse
import tempfile
import time
from typing import Any

import optgap

PROBLEM = "radar:10"
SCALING_RUNS = 60


def timed_study(seeds: int, max_evals: int, workers: int, stored: bool = False) -> tuple[float, float]:
    """The wall time of a study, and the time inside its runs. Only a stored study writes a report."""
    with tempfile.TemporaryDirectory() as folder:
        options: dict[str, Any] = {"seeds": seeds, "max_evals": max_evals, "workers": workers}
        started = time.perf_counter()
        study = optgap.compare(PROBLEM, "mlts", **options, out=folder if stored else None)
        return time.perf_counter() - started, study.runs["seconds"].sum()


def overhead(runs: int) -> float:
    """Seconds per further run. The difference of two studies leaves out what is paid once."""
    (few_wall, few_inside), (wall, inside) = (timed_study(seeds, 1, 1, True) for seeds in (10, 10 + runs))
    return ((wall - inside) - (few_wall - few_inside)) / runs


def evaluations_per_second() -> float:
    result = optgap.solve(PROBLEM, "mlts", time_limit=1)
    return (result.evaluations + result.gradient_evaluations) / result.seconds


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--quick", action="store_true", help="a smoke test, too short to quote")
    runs, seconds = (1000, 2) if parser.parse_args().quick else (5000, 75)

    timed_study(1, 1000, 1, stored=True)  # compiles, and loads the libraries of the report
    print(f"overhead per run, stored and reported: {1000 * overhead(runs):.2f} ms")

    max_evals = round(evaluations_per_second() * seconds / SCALING_RUNS)
    for stored, name in ((False, "the runs alone"), (True, "with the store and the report")):
        one, two = (timed_study(SCALING_RUNS, max_evals, workers, stored)[0] for workers in (1, 2))
        print(f"{name}: one worker {one:.1f} s, two workers {two:.1f} s, ratio {one / two:.2f}")


if __name__ == "__main__":
    main()
