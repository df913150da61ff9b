"""Run a study and report it, or report runs that were made before."""

import os
import shlex
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from optgap.literature.merging import merge_sources
from optgap.literature.paper.page import paper_document
from optgap.literature.paper.plan import is_reproduction
from optgap.literature.references import built_in_name, known_values
from optgap.problems.problem import ProblemLike, as_model
from optgap.reporting.document import write_document
from optgap.reporting.folder import ReportFolder
from optgap.reporting.provenance import STUDY_COLUMNS
from optgap.reporting.study.page import study_document
from optgap.solvers.prove import EXACT_SOLVERS
from optgap.solvers.registry import SolverLike, list_solvers
from optgap.studies.grid import plan_runs
from optgap.studies.run import run_specs
from optgap.studies.study import Study
from optgap.support.errors import InputError
from optgap.support.files import PathLike
from optgap.support.progress import progress_display

_LONGEST_COMMAND = 4000


def compare(
    problems: ProblemLike | Iterable[ProblemLike],
    solvers: SolverLike | Iterable[SolverLike],
    *,
    seeds: int = 10,
    max_evals: int | None = None,
    time_limit: float | None = None,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Study:
    """Run every solver on every problem with each seed, under one budget.

    With `out`, the runs are stored there with their report, and a second call does only what is missing.
    """
    specs = plan_runs(problems, solvers, seeds=seeds, max_evals=max_evals, time_limit=time_limit)
    if out is not None:
        ReportFolder(out)  # refuses an unfit folder before the work, not after it
    study = run_specs(specs, out=out, workers=workers, scheduler=scheduler, progress=progress)
    if out is None:
        return study
    fingerprints = {model.name: model.fingerprint for model in (as_model(spec.problem) for spec in specs)}
    with progress_display("Report", progress) as show:
        known = known_values(fingerprints, fingerprints)
        document = study_document(study.runs, study.traces, known, [*_compare_command(study.runs)])
        return replace(study, report=write_document(document, out, show))


def report(
    sources: PathLike | Iterable[PathLike], *, out: PathLike = "out/report", progress: bool = False
) -> Study:
    """Write a report, with no solving, from study folders and from tables of runs made elsewhere."""
    given = list(sources) if isinstance(sources, Iterable) and not isinstance(sources, str) else [sources]
    if not all(isinstance(source, str | os.PathLike) for source in given):
        raise InputError("the sources of a report are the paths of study folders or of tables")
    paths = [Path(source) for source in given]  # type: ignore[arg-type]
    with progress_display("Report", progress) as show:
        runs, traces, fingerprints, notes = merge_sources(paths)
        if is_reproduction(runs) and not notes:
            document = paper_document(runs, traces)
        else:
            commands = [
                *_compare_command(runs[~runs["outside"]]),
                shlex.join(["optgap", "report", *map(str, paths)]),
            ]
            known = known_values(runs["problem"].unique(), fingerprints)
            document = study_document(runs, traces, known, commands, notes)
        page = write_document(document, out, show)
    return Study(runs[STUDY_COLUMNS].reset_index(drop=True), traces, page)


def _compare_command(runs: pd.DataFrame) -> Iterator[str]:
    """The command that makes exactly these runs, if one of readable length does."""
    heuristics = runs[~runs["solver"].isin(EXACT_SOLVERS)]
    budgets = heuristics[["max_evals", "time_limit"]].drop_duplicates()
    if len(budgets) != 1 or not _can_be_typed(runs):
        return
    problems, seeds = runs["problem"].unique(), heuristics["seed"].max() + 1
    if len(heuristics) != len(problems) * heuristics["label"].nunique() * seeds:
        return
    lines = [
        shlex.join(["optgap", "compare", *problems]),
        *(f"--solver {shlex.quote(label)}" for label in runs["label"].unique()),
    ]
    limits = [f"--{name.replace('_', '-')} {limit:.15g}" for name, limit in budgets.iloc[0].dropna().items()]
    command = " \\\n    ".join([*lines, " ".join([f"--seeds {seeds}", *limits])])
    if len(command) <= _LONGEST_COMMAND:
        yield command


def _can_be_typed(runs: pd.DataFrame) -> bool:
    """False where a problem or a solver was a Python object, which no command line can name."""
    solvers = set(runs["solver"]) - {solver["name"] for solver in list_solvers()}
    problems = [name.lower() for name in runs["problem"].unique() if not built_in_name(name)]
    return all(".py:" in name for name in solvers) and all(
        name.endswith((".toml", ".cnf", ".dimacs")) for name in problems
    )
