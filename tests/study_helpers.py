"""Helpers for the tests of studies."""

import pandas as pd

from optgap.studies.grid import plan_runs
from optgap.studies.run import run_specs


def run_study(problems, solvers, *, out=None, workers=1, scheduler=None, **budget):
    return run_specs(plan_runs(problems, solvers, **budget), out=out, workers=workers, scheduler=scheduler)


def assert_same_but_for_timings(first, second):
    for one, other in ((first.runs, second.runs), (first.traces, second.traces)):
        pd.testing.assert_frame_equal(
            one.drop(columns="seconds"), other.drop(columns="seconds"), check_exact=True
        )
