"""Monte Carlo's points a second against batched NumPy with one cosine per term, and MLTS's time per run.

OMP_NUM_THREADS=1 python baselines/monte_carlo_speed.py
"""

import argparse
import statistics
import time
from collections.abc import Callable

import numpy as np

import optgap

_BATCH_SIZES = (256, 1024, 4096)


def numpy_objective(n: int) -> Callable[[np.ndarray], np.ndarray]:
    """Formula (3) as two matrix products with the cosines between them."""
    terms = [(row, j) for row in range(1, 2 * n) for j in range(row // 2 + 1, n + 1)]
    forms, rows = np.zeros((n, len(terms))), np.zeros((len(terms), 2 * n - 1))
    for index, (row, j) in enumerate(terms):
        forms[abs(row - j) : j, index] = rows[index, row - 1] = 1
    constants = 0.5 * (np.arange(1, 2 * n) % 2 == 0)
    return lambda points: np.abs(np.cos(points @ forms) @ rows + constants).max(axis=1)


def numpy_rate(n: int, points: int, batch: int) -> float:
    objective, rng = numpy_objective(n), np.random.default_rng(0)
    batches, best = max(points // batch, 1), np.inf
    started = time.process_time()
    for _ in range(batches):
        best = min(best, objective(rng.uniform(0, 2 * np.pi, (batch, n))).min())
    return batches * batch / (time.process_time() - started)


def cpu_seconds(problem: str, solver: str, **arguments: int) -> float:
    started = time.process_time()
    result = optgap.solve(problem, solver, **arguments)
    if result.status == "failed":
        raise SystemExit(result.message)
    return time.process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n", type=int, default=10)
    parser.add_argument("--points", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    problem = f"radar:{options.n}"

    warm = optgap.solve(problem, "monte-carlo", max_evals=10_000)
    if abs(numpy_objective(options.n)(warm.x[None])[0] - warm.value) > 1e-9:
        raise SystemExit("the two do not compute the same function")
    optgap.solve(problem, "mlts", max_evals=10_000)

    ours, theirs, mlts = [], [], []
    for seed in range(options.repeats):
        ours.append(options.points / cpu_seconds(problem, "monte-carlo", seed=seed, max_evals=options.points))
        theirs.append(max(numpy_rate(options.n, options.points // 50, batch) for batch in _BATCH_SIZES))
        mlts.append(cpu_seconds(problem, "mlts", seed=seed))
    ratio = statistics.median(a / b for a, b in zip(ours, theirs, strict=True))
    print(f"{problem}, one core, medians of {options.repeats}")
    print(f"monte-carlo             {statistics.median(ours):12,.0f} points/s")
    print(f"NumPy, best batch size  {statistics.median(theirs):12,.0f} points/s")
    print(f"ratio                   {ratio:12.1f}")
    print(f"mlts, 10,000 iterations {statistics.median(mlts):12.3f} s")


if __name__ == "__main__":
    main()
