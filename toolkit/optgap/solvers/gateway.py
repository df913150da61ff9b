"""The gateway that every evaluation passes: it counts, enforces the budget and keeps the best point."""

import math
from typing import Any

import numpy as np

from optgap.problems.model import Model
from optgap.solvers.result import Improvement, Result
from optgap.support.arrays import Floats
from optgap.support.kernels import work_clock
from optgap.support.progress import ShowProgress, no_progress


class Stop(BaseException):
    """Ends a run. It is no Exception, so that an outside solver's `except Exception` lets it pass."""

    def __init__(self, status: str) -> None:
        super().__init__(status)
        self.status = status


class Gateway:
    """Evaluates (k, n) batches of points of the box. NaN becomes infinity, the worst value.

    A value costs one unit of `max_evals`, and the gradients at a point one more. A batch that does
    not fit is evaluated as far as it does, and then `Stop` is raised.
    """

    def __init__(
        self,
        model: Model,
        max_evals: int | None = None,
        time_limit: float | None = None,
        target: float | None = None,
        show: ShowProgress = no_progress,
    ) -> None:
        self.model = model
        self.max_evals = max_evals
        self.time_limit = time_limit
        self.target = target
        self.show = show
        self.evaluations = 0
        self.gradient_evaluations = 0
        self.iterations = 0
        self.best_iteration = 0
        self.best_value = math.inf
        self.best_point: Floats | None = None
        self.improvements: list[Improvement] = []
        self._started = work_clock()

    @property
    def seconds(self) -> float:
        return work_clock() - self._started

    @property
    def spent(self) -> int:
        return self.evaluations + self.gradient_evaluations

    def values(self, points: Floats) -> Floats:
        allowed = self._allow(points, 1)
        values = _nan_as_worst(self.model.objective.values(allowed))
        self._record(allowed, values, len(points))
        return values

    def components(self, points: Floats) -> Floats:
        allowed = self._allow(points, 1)
        components = _nan_as_worst(self.model.objective.components(allowed))
        self._record(allowed, components.max(axis=1), len(points))
        return components

    def jacobians(self, points: Floats) -> tuple[Floats, Floats]:
        allowed = self._allow(points, 2)
        components, jacobians = self.model.objective.jacobians(allowed)
        components = _nan_as_worst(components)
        self.gradient_evaluations += len(allowed)
        self._record(allowed, components.max(axis=1), len(points))
        return components, jacobians

    def result(
        self, solver: str, seed: int, settings: dict[str, Any], status: str, message: str = ""
    ) -> Result:
        return Result(
            problem=self.model.name,
            n=self.model.n,
            solver=solver,
            seed=seed,
            settings=settings,
            x=self.best_point,
            value=None if self.best_point is None else self.best_value,
            lower_bound=None,
            status=status,
            evaluations=self.evaluations,
            gradient_evaluations=self.gradient_evaluations,
            iterations=self.iterations,
            best_iteration=self.best_iteration,
            seconds=self.seconds,
            message=message,
            _improvements=tuple(self.improvements),
        )

    def _allow(self, points: Floats, cost_each: int) -> Floats:
        if self.time_limit is not None and self.spent and self.seconds >= self.time_limit:
            raise Stop("time-limit")
        if self.max_evals is None:
            return points
        affordable = (self.max_evals - self.spent) // cost_each
        if affordable == 0:
            raise Stop("max-evals")
        return points[:affordable]

    def _record(self, points: Floats, values: Floats, requested: int) -> None:
        self.evaluations += len(points)
        best = int(values.argmin())
        if values[best] < self.best_value:
            self.best_value = float(values[best])
            self.best_point = points[best].copy()
            self.best_iteration = self.iterations
            self.improvements.append(Improvement(self.spent, self.iterations, self.seconds, self.best_value))
        if self.target is not None and self.best_value <= self.target:
            raise Stop("target")
        if len(points) < requested:
            raise Stop("max-evals")


def _nan_as_worst(values: Floats) -> Floats:
    return np.where(np.isnan(values), np.inf, values)
