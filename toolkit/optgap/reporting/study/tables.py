"""The tables of a study's report."""

import pandas as pd

from optgap.reporting.blocks import Table, Tone
from optgap.reporting.provenance import seed_range
from optgap.reporting.statistics import LEVEL
from optgap.reporting.study.comparison import Comparison
from optgap.reporting.study.gaps import BEST_KNOWN, BEST_SEEN, PROVEN, SUCCESS
from optgap.reporting.study.ranking import Standings
from optgap.reporting.text import (
    MISSING,
    amount,
    bound,
    listed,
    number,
    p_equals,
    probability,
    shortened,
    without_local_folders,
)
from optgap.support.rounding import rounded_down, rounded_up

_KINDS: dict[str, Tone] = {PROVEN: "good", BEST_KNOWN: "fair", BEST_SEEN: "fair"}
_LONGEST_MESSAGE = 240


def reference_table(comparison: Comparison) -> Table:
    rows = [
        (
            row.Index,
            number(row.value, 10),
            row.kind if pd.notna(row.value) else "none",
            bound(row.lower_bound, rounded_down),
        )
        for row in comparison.references.itertuples()
    ]
    caption = "The reference of each problem. Only a proven one is known to be the optimum."
    return Table.of(
        "references", caption, ["Problem", "Reference", "Kind", "Proven lower bound"], rows, _KINDS
    )


def value_table(comparison: Comparison) -> Table:
    header = ["Problem", "Solver", "Runs", "Failed", "Best", "Median", "Spread (IQR)"]
    header += ["Best gap", "Median gap", "Gap from"]
    rows = [
        (
            *(row.problem, row.solver, row.runs, row.failed, number(row.best), number(row.median)),
            _difference(row.upper_quartile - row.lower_quartile) if row.runs - row.failed > 1 else MISSING,
            *(_difference(row.best_gap), _difference(row.median_gap)),
            row.reference_kind if pd.notna(row.best) else MISSING,
        )
        for row in _best_first(comparison).itertuples()
    ]
    caption = (
        "Final values of the runs that did not fail. On each problem, solvers are in order of mean rank."
    )
    return Table.of("values", caption, header, rows, _KINDS, grouped=True)


def success_table(comparison: Comparison) -> Table:
    header = ["Problem", "Solver", "Successes", "Rate", "95% interval", "ERT, evaluations", "ERT, seconds"]
    header += ["Median evaluations", "Median seconds"]
    rows = [
        (
            *(row.problem, row.solver, f"{row.successes}/{row.runs}", f"{row.successes / row.runs:.0%}"),
            f"{row.success_low:.0%}–{row.success_high:.0%}",
            *map(amount, (row.ert_evaluations, row.ert_seconds, row.median_evaluations, row.median_seconds)),
        )
        for row in _best_first(comparison).itertuples()
    ]
    caption = (
        f"Runs within {SUCCESS:g} of the reference. The expected running time (ERT) is what all runs spent "
        "before success, divided by the successes."
    )
    return Table.of("success", caption, header, rows, grouped=True)


def pair_table(comparison: Comparison) -> Table:
    verdicts = {True: "better", False: "worse"}
    rows = [
        (
            *(row.problem, row.first, row.second, f"{row.effect:.2f}", probability(row.holm_p)),
            verdicts[row.effect > 0.5] if row.holm_p < LEVEL else "not shown to differ",
        )
        for row in comparison.pairs[comparison.pairs["first_leads"]].itertuples()
    ]
    header = ["Problem", "Solver", "Against", "Effect size A", "p, Holm", "Verdict"]
    caption = (
        "Each problem's first solver against the others, by the Mann-Whitney test. A is the chance that "
        "its run ends lower: 0.5 is no effect. pairs.csv has every tested pair."
    )
    return Table.of("pairs", caption, header, rows, {"better": "good", "worse": "bad"}, grouped=True)


def rank_table(standings: Standings) -> Table:
    rows = [
        (
            row.Index,
            f"{row.mean_rank:.2f}",
            *((row.losses, row.wins) if place else (MISSING,) * 2),
            probability(row.holm_p),
        )
        for place, row in enumerate(standings.table.itertuples())
    ]
    header = ["Solver", "Mean rank", "Problems ahead of the first", "Problems behind it", "Sign test p, Holm"]
    caption = f"Friedman ranks of the medians over {standings.problems:,} problems; 1 is best."
    if pd.notna(standings.friedman_p):
        caption += f" Friedman's test of no difference gives {p_equals(standings.friedman_p)}."
    return Table.of("ranks", caption, header, rows)


def exact_table(comparison: Comparison) -> Table:
    rows = [
        (
            *(row.problem, row.label, "made elsewhere" if row.outside else row.status),
            *(bound(row.lower_bound, rounded_down), bound(row.value, rounded_up), amount(row.seconds)),
        )
        for row in comparison.exact.itertuples()
    ]
    header = ["Problem", "Solver", "Status", "Lower bound", "Upper bound", "Seconds"]
    caption = "Exact solvers, which are not ranked. Lower bounds are rounded down and upper bounds up."
    return Table.of("exact", caption, header, rows, {"proven": "good", "failed": "bad"})


def failure_table(comparison: Comparison) -> Table:
    runs = comparison.all_runs[~comparison.all_runs["valid"]]
    causes = runs["message"].fillna("").replace("", "no finite value")
    causes = causes.mask(runs["impossible"], "impossible: below the proven lower bound")
    seeds = _gathered(runs["seed"], runs["problem"], runs["label"], causes)
    rows = [
        (
            problem,
            label,
            len(own),
            seed_range(set(own)),
            shortened(without_local_folders(cause), _LONGEST_MESSAGE),
        )
        for (problem, label, cause), own in seeds.items()
    ]
    caption = "Failed runs. They are no successes, and rank last in every test."
    return Table.of("failures", caption, ["Problem", "Solver", "Runs", "Seeds", "Cause"], rows)


def solver_table(comparison: Comparison) -> Table:
    runs = comparison.all_runs
    budgets = pd.Series(map(_budget, runs["max_evals"], runs["time_limit"], runs["outside"]))
    made = runs["outside"].map({True: "elsewhere, not checked", False: "by optgap"})
    problems = _gathered(runs["problem"], runs["label"], budgets, made)
    rows = [
        (
            label,
            listed(dict.fromkeys(problems[label, budget, origin]), 4),
            seed_range(set(seeds)),
            budget,
            origin,
        )
        for (label, budget, origin), seeds in _gathered(runs["seed"], runs["label"], budgets, made).items()
    ]
    caption = "The solvers and the budget of each run. runs.csv has every run's settings."
    return Table.of("solvers", caption, ["Solver", "Problems", "Seeds", "Budget", "Made"], rows)


def _difference(value: float) -> str:
    return "< 1e-09" if 0 < value < 1e-9 else number(value, 2)


def _budget(max_evals: float, time_limit: float, outside: bool) -> str:
    limits = [f"{max_evals:,.0f} evaluations"] if pd.notna(max_evals) else []
    limits += [f"{time_limit:g} s"] if pd.notna(time_limit) else []
    return " or ".join(limits) or ("not stated" if outside else "none")


def _gathered(values: pd.Series, *keys: pd.Series) -> dict[tuple, list]:
    """As a group-by into lists, which pandas does slowly when groups are many."""
    groups: dict[tuple, list] = {}
    for value, *key in zip(values, *keys, strict=True):
        groups.setdefault(tuple(key), []).append(value)
    return groups


def _best_first(comparison: Comparison) -> pd.DataFrame:
    summary = comparison.summary
    return summary.assign(order=pd.factorize(summary["problem"])[0]).sort_values(["order", "mean_rank"])
