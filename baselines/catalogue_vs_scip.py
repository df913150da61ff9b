"""Seconds to close the gap to 1e-6 on the catalogue, optgap beside SCIP, one core each, with certificates."""

import argparse
import math
import tempfile
import time
from pathlib import Path
from typing import Any

import pyscipopt

import optgap

TOL = 1e-6
CATALOGUE = [
    "cb2", "cb3", "dem", "ql", "lq", "mifflin1", "crescent", "rosen-suzuki", "evd52", "bard", "oet5",
    "branin", "goldstein-price", "six-hump-camel", "hartmann3", "shekel10", "mccormick", "siam-4",
]  # fmt: skip
FUNCTIONS = ("sin", "cos", "exp", "log", "sqrt")


def scip_seconds(problem_name: str, time_limit: float) -> tuple[float, bool, float]:
    """The time, whether it finished, and the best value."""
    problem, model = optgap.load_problem(problem_name), pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/absgap": TOL, "limits/time": time_limit})
    scope: dict[str, Any] = {name: getattr(pyscipopt, name) for name in FUNCTIONS} | {"pi": math.pi}
    scope["sqrt"] = lambda u: math.sqrt(u) if isinstance(u, float | int) else pyscipopt.sqrt(u)
    for name, lower, upper in zip(problem.variables, problem.lower, problem.upper, strict=True):
        scope[name] = model.addVar(name, lb=lower, ub=upper)
    largest = model.addVar(lb=None)
    for function in problem.functions:
        # An outer abs is given as two smooth constraints. The text is our own, so eval is safe.
        signs, text = ((1, -1), function[3:]) if function.startswith("abs(") else ((1,), function)
        expression = eval(text.replace("^", "**"), scope)
        for sign in signs:
            model.addCons(sign * expression <= largest)
    model.setObjective(largest)
    started = time.perf_counter()
    model.optimize()
    return time.perf_counter() - started, model.getStatus() in ("optimal", "gaplimit"), model.getPrimalbound()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=CATALOGUE)
    parser.add_argument("--time-limit", type=float, default=15.0, help="for each run of SCIP")
    arguments = parser.parse_args()

    print("| problem | optgap s | boxes | certificate kB | seconds to check | SCIP s |")
    for name in arguments.problems:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "proof")
            result = optgap.prove(name, tol=TOL, workers=1, certificate=path)
            verdict, size = optgap.check(path, workers=1), path.stat().st_size
        seconds, finished, value = scip_seconds(name, arguments.time_limit)
        if (
            result.status != "proven"
            or not verdict["valid"]
            or (finished and abs(value - result.value) > 1e-4)
        ):
            raise SystemExit(
                f"{name}: {result.status} at {result.value}, {verdict['reason']}, SCIP at {value}"
            )
        ours = f"{result.seconds:.2g} | {result.iterations:,} | {size / 1000:.1f} | {verdict['seconds']:.2g}"
        print(f"| {name} | {ours} | {'' if finished else 'over '}{seconds:.2g} |", flush=True)


if __name__ == "__main__":
    main()
