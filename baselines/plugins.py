"""Strong outside solvers as plug-ins. They need the `baselines` extra.

optgap compare radar:10 --solver hybrid --solver baselines/plugins.py:cma_es --max-evals 150000
"""

import warnings
from typing import Any

import numpy as np
from numpy.random import Generator

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    # Imported here and not in the solvers, where the time would count against their budget.
    import cma
    import minionpy

_UNDEFINED = 1e100
_PROBE_EVALS_PER_VARIABLE = 1000


def cma_es(objective: Any, lower: np.ndarray, upper: np.ndarray, rng: Generator, sigma: float = 0.25) -> None:
    """CMA-ES with BIPOP restarts (pycma), in the unit cube, each restart from a random point."""
    n = len(lower)

    def values(points: Any) -> list[float]:
        return _finite_values(objective, lower + np.asarray(points)[:, :n] * (upper - lower))

    while True:
        options = {"bounds": [0, 1], "seed": _seed(rng), "verbose": -9, "verb_log": 0, "verb_disp": 0}
        cma.fmin2(
            None,
            lambda: rng.random(max(n, 2)),  # pycma needs two variables
            sigma,
            options | {"signals_filename": "", "eval_final_mean": False},
            parallel_objective=values,
            restarts=9,
            bipop=True,
        )


def arrde(objective: Any, lower: np.ndarray, upper: np.ndarray, rng: Generator) -> None:
    """Adaptive restart-refine differential evolution (minionpy)."""
    _run_minion(minionpy.ARRDE, objective, lower, upper, rng)


def lshade(objective: Any, lower: np.ndarray, upper: np.ndarray, rng: Generator) -> None:
    """L-SHADE (minionpy), restarted if it converges early."""
    _run_minion(minionpy.LSHADE, objective, lower, upper, rng)


def _run_minion(method: Any, objective: Any, lower: np.ndarray, upper: np.ndarray, rng: Generator) -> None:
    bounds = list(zip(lower.tolist(), upper.tolist(), strict=True))
    while True:
        evaluations = _evaluations_left(objective, len(bounds))
        method(
            lambda points: _finite_values(objective, points), bounds, maxevals=evaluations, seed=_seed(rng)
        ).optimize()


def _evaluations_left(objective: Any, n: int) -> int:
    """Both methods shrink their population over the budget. Under a time limit, a short run measures it."""
    if objective.max_evals is not None:
        return max(objective.max_evals - objective.evaluations, 1)
    if objective.evaluations == 0:
        return _PROBE_EVALS_PER_VARIABLE * n
    rate = objective.evaluations / objective.seconds
    return max(int(rate * (objective.time_limit - objective.seconds)), _PROBE_EVALS_PER_VARIABLE)


def _finite_values(objective: Any, points: Any) -> list[float]:
    return np.minimum(objective.values(points), _UNDEFINED).tolist()


def _seed(rng: Generator) -> int:
    return int(rng.integers(1, 2**30))
