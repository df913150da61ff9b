"""The radar problem for SCIP and MAiNGO, in several formulations, each with the symmetries broken.

The variables are the phases from the outer end, w_0 = 0 and w_1..w_n, as in optgap's own search.
"""

import contextlib
import math
import tempfile
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple


class Outcome(NamedTuple):
    seconds: float
    nodes: int
    lower_bound: float
    value: float
    finished: bool


def rows(n: int, cosine: Callable[[int, int], Any]) -> Iterator[Any]:
    """The 2n - 1 functions, where `cosine(j, k)` stands for cos(w_k - w_j) with j < k."""
    for row in range(1, 2 * n):
        pairs = [(j, min(row - j, 2 * n - row + j)) for j in range((row + 1) // 2)]
        yield sum((cosine(j, k) for j, k in pairs), start=0.0 if row % 2 else 0.5)


def phase_ranges(n: int) -> list[tuple[float, float]]:
    return [(0.0, math.pi / 2)] + [(-math.pi, math.pi)] * (n - 1)


def scip(n: int, formulation: str, tol: float, time_limit: float) -> Outcome:
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/absgap": tol, "limits/time": time_limit})
    if formulation == "quadratic":
        real = [1.0] + [model.addVar(lb=-1.0 if k else 0.0, ub=1.0) for k in range(n)]
        imaginary = [0.0] + [model.addVar(lb=-1.0 if k else 0.0, ub=1.0) for k in range(n)]
        for x, y in zip(real[1:], imaginary[1:], strict=True):
            model.addCons(x * x + y * y == 1)
        terms = {
            (j, k): real[j] * real[k] + imaginary[j] * imaginary[k] for k in range(n + 1) for j in range(k)
        }
    else:
        phase = [0.0] + [model.addVar(lb=low, ub=high) for low, high in phase_ranges(n)]
        terms = {(j, k): pyscipopt.cos(phase[k] - phase[j]) for k in range(n + 1) for j in range(k)}
    if formulation == "named terms":
        for pair, term in terms.items():
            terms[pair] = model.addVar(lb=-1.0, ub=1.0)
            model.addCons(terms[pair] == term)
    largest = model.addVar(lb=0.0)
    for row in rows(n, lambda j, k: terms[j, k]):
        model.addCons(row <= largest)
        model.addCons(-row <= largest)
    model.setObjective(largest)
    started = time.perf_counter()
    model.optimize()
    finished = model.getStatus() in ("optimal", "gaplimit")
    return Outcome(
        time.perf_counter() - started,
        model.getNNodes(),
        model.getDualbound(),
        model.getPrimalbound(),
        finished,
    )


def maingo(n: int, formulation: str, tol: float, time_limit: float) -> Outcome:
    import maingopy

    class Radar(maingopy.MAiNGOmodel):
        def get_variables(self) -> list[Any]:
            ranges = phase_ranges(n) + [(0.0, float(n))] * (formulation == "phases")
            return [maingopy.OptimizationVariable(maingopy.Bounds(*ends)) for ends in ranges]

        def evaluate(self, variables: list[Any]) -> Any:
            phase, result = [0.0, *variables[:n]], maingopy.EvaluationContainer()
            functions = list(rows(n, lambda j, k: maingopy.cos(phase[k] - phase[j])))
            if formulation == "phases":
                result.objective = variables[n]
                result.ineq = [sign * row - variables[n] for row in functions for sign in (1.0, -1.0)]
            else:
                largest = maingopy.fabs(functions[0])
                for row in functions[1:]:
                    largest = maingopy.max(largest, maingopy.fabs(row))
                result.objective = largest
            return result

    model = Radar()
    solver = maingopy.MAiNGO(model)
    options = {"epsilonA": tol, "epsilonR": 1e-9, "maxTime": max(time_limit, 10), "loggingDestination": 0}
    for name, value in (options | {"writeResultFile": 0}).items():
        solver.set_option(name, value)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        started = time.perf_counter()
        status = solver.solve()
        seconds = time.perf_counter() - started
    finished = status == maingopy.GLOBALLY_OPTIMAL
    return Outcome(
        seconds, int(solver.get_iterations()), solver.get_final_LBD(), solver.get_objective_value(), finished
    )


PEERS = {
    "SCIP": (scip, ("phases", "named terms", "quadratic")),
    "MAiNGO": (maingo, ("phases", "direct maximum")),
}
