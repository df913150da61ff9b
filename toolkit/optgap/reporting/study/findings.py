"""The sentences that open a study's report, and the warnings under them."""

from collections.abc import Iterator

import pandas as pd

from optgap.reporting.statistics import LEVEL
from optgap.reporting.study.comparison import Comparison
from optgap.reporting.study.gaps import BEST_KNOWN, BEST_SEEN, PROVEN, SUCCESS
from optgap.reporting.text import counted, listed, number, p_equals
from optgap.support.rounding import rounded_down

_FEWEST_TELLING_RUNS = 4
_REFERENCE_WORDS = {
    PROVEN: "the proven optimum",
    BEST_KNOWN: "the best known value (not proven optimal here)",
    BEST_SEEN: "the best value seen in this study (the optimum may be lower)",
}


def findings(comparison: Comparison) -> list[str]:
    if not comparison.all_runs["valid"].any():
        return ["No run gave a usable value, so there is nothing to compare.", *_failures(comparison)]
    parts = (_on_each_problem, _too_few_runs, _across_problems, _successes, _references, _failures)
    return [sentence for part in parts for sentence in part(comparison)]


def warnings(comparison: Comparison) -> list[str]:
    return [*_suspect_values(comparison), *_budgets(comparison)]


def _on_each_problem(comparison: Comparison) -> Iterator[str]:
    summary, winners, pairs = comparison.summary, comparison.winners, comparison.pairs
    if summary.empty:
        yield "Only exact solvers ran, so no heuristics are compared."
    elif not summary["problem"].duplicated().any():
        yield "Only one heuristic ran on each problem, so none is ranked."
    elif (comparison.runs.groupby("problem")["score"].nunique() == 1).all():
        yield "On each problem every run ended at the same value, so the data show no winner."
    elif pairs.empty:
        yield "One run of a solver says nothing of its spread, so no problem has a winner. Run more seeds."
    elif winners.empty:
        yield (
            f"The data show no winner on any problem. Pairs of solvers that differ at the {LEVEL:.0%} "
            f"level, after Holm's correction: {pairs['better'].notna().sum():,} of {len(pairs):,} tested."
        )
    else:
        wins = [
            f"{label} is better than every other solver on {listed(winners.index[winners == label], 4)}"
            for label in winners.value_counts().index[:3]
        ]
        undecided = [problem for problem in summary["problem"].unique() if problem not in winners.index]
        yield f"{'; '.join(wins)} (rank tests at the {LEVEL:.0%} level, with Holm's correction)." + (
            f" The data show no winner on {listed(undecided, 4)}." if undecided else ""
        )


def _too_few_runs(comparison: Comparison) -> Iterator[str]:
    """A solver with few runs cannot be beaten significantly, and so keeps any other from winning."""
    summary = comparison.summary
    undecided = summary[~summary["problem"].isin(comparison.winners.index)]
    most = undecided.groupby("problem")["runs"].transform("max")
    scarce = undecided.loc[
        (undecided["runs"] < _FEWEST_TELLING_RUNS) & (most >= _FEWEST_TELLING_RUNS), "solver"
    ]
    if len(scarce):
        yield (
            f"With under {_FEWEST_TELLING_RUNS} runs on a problem, {listed(scarce.unique(), 4)} can "
            "hardly be told from the others, which may hide a winner. The pairwise tests compare the rest."
        )


def _across_problems(comparison: Comparison) -> Iterator[str]:
    standings = comparison.standings
    if standings is None or standings.table["mean_rank"].nunique() == 1:
        return
    scope, ranks = f"Across {standings.problems:,} problems", standings.table["mean_rank"]
    if standings.winner is not None:
        yield (
            f"{scope}, {standings.winner} has the lower median significantly more often than each other "
            f"solver (mean rank {ranks.iloc[0]:.2f} of {len(ranks):,}; sign tests with Holm's correction)."
        )
    elif standings.friedman_p < LEVEL:
        leaders = listed(ranks.index[ranks == ranks.iloc[0]], 3)
        yield (
            f"{scope} the solvers differ (Friedman, {p_equals(standings.friedman_p)}), with {leaders} first "
            f"at a mean rank of {ranks.iloc[0]:.2f}. These problems are too few, or too divided, to show "
            "that this lead holds on others."
        ) + (
            " Failed runs rank last, which may be the whole difference."
            if comparison.runs["failed"].any()
            else ""
        )
    elif comparison.winners.empty:
        yield f"{scope}, the ranks show no significant difference between the solvers."


def _successes(comparison: Comparison) -> Iterator[str]:
    totals = comparison.summary.groupby("solver", sort=False)[["successes", "runs"]].sum()
    if totals.empty:
        return
    totals["rate"] = totals["successes"] / totals["runs"]
    reached = totals[totals["successes"] > 0].sort_values("rate", ascending=False, kind="stable")
    counts = [
        f"{row.Index} in {row.successes:,} of {counted(row.runs, 'run')}" for row in reached.itertuples()
    ]
    if counts:
        never = len(totals) - len(reached)
        yield f"The reference value was reached, to within {SUCCESS:g}, by {listed(counts, 4)}." + (
            f" {counted(never, 'solver')} never reached it." if never else ""
        )
    elif (smallest := comparison.summary["best_gap"].min()) > 0:
        yield (
            f"No heuristic came within {SUCCESS:g} of a reference value. The smallest gap is "
            f"{number(smallest, 3)}."
        )


def _references(comparison: Comparison) -> Iterator[str]:
    kinds = comparison.references.dropna(subset="value")["kind"]
    parts = [
        f"from {words} on {listed(kinds.index[kinds == kind], 4)}"
        for kind, words in _REFERENCE_WORDS.items()
        if (kinds == kind).any()
    ]
    yield f"Gaps are measured {'; '.join(parts)}."


def _failures(comparison: Comparison) -> Iterator[str]:
    counts = comparison.all_runs.groupby("label", sort=False)["failed"].agg(["sum", "size"])
    parts = [
        f"{label} in every run ({total:,})" if failed == total else f"{label} in {failed:,} of {total:,}"
        for label, failed, total in counts[counts["sum"] > 0].itertuples()
    ]
    if parts:
        yield f"{counted(counts['sum'].sum(), 'run')} failed or gave no finite value: {listed(parts, 4)}."


def _suspect_values(comparison: Comparison) -> Iterator[str]:
    runs, references = comparison.all_runs, comparison.references
    if len(impossible := runs[runs["impossible"]]):
        example = impossible.iloc[0]
        bound = rounded_down(references.loc[example["problem"], "lower_bound"], 7)
        yield (
            f"Impossible values, below a proven lower bound: {_whose(impossible)}. On {example['problem']}, "
            f"{example['value']:.10g} is reported, but no point is below {bound}. These count as failed "
            "runs. The usual cause is another formula; optgap audit can tell, given the points."
        )
    if len(rounded := runs[runs["rounded_below"]]):
        yield (
            f"Below a proven lower bound, but by no more than their printed digits allow: {_whose(rounded)}. "
            "These count as reaching the reference."
        )
    below = runs[runs["below_known"]]
    if len(claimed := below[below["outside"]]):
        yield (
            f"Below the best known value, and not verified: {_whose(claimed)}. Their gaps are negative. "
            "Check them with optgap audit before relying on this comparison."
        )
    if len(found := below[~below["outside"]]):
        yield (
            f"Below the best known value: {_whose(found)}. The lowest is the reference; runs.csv has its "
            "point."
        )


def _budgets(comparison: Comparison) -> Iterator[str]:
    runs = comparison.runs
    stated = runs[["max_evals", "time_limit"]].notna().any(axis=1)
    budgets = runs.loc[stated | ~runs["outside"], ["problem", "max_evals", "time_limit"]].drop_duplicates()
    # A run that states no budget still shows, by what it spent, that it had more than the others.
    tightest = runs.groupby("problem")["max_evals"].transform("min")
    unequal = [
        *budgets["problem"][budgets["problem"].duplicated()],
        *runs["problem"][runs["spent"] > tightest],
    ]
    if unequal:
        yield (
            f"The budgets are unequal on {listed(dict.fromkeys(unequal), 4)}, so a better value there may "
            "only reflect a larger budget. The table of solvers gives each one's."
        )
    if len(comparison.solvers) > 1 and len(unstated := runs[runs["outside"] & ~stated]):
        yield (
            f"No budget is stated for {listed(unstated['label'].unique(), 4)}, so the budgets may be unequal."
        )


def _whose(runs: pd.DataFrame) -> str:
    labels, problems = listed(runs["label"].unique(), 3), listed(runs["problem"].unique(), 3)
    return f"{counted(len(runs), 'run')} of {labels} on {problems}"
