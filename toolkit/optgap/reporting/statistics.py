"""The statistics of the reports, on plain arrays. docs/reports.md defines each."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special, stats

from optgap.support.arrays import Floats, Integers

LEVEL = 0.05
_LARGEST_EXACT_SAMPLE = 30


def success_interval(successes: Integers, runs: Integers) -> tuple[Floats, Floats]:
    """Clopper and Pearson's 95% interval of each success rate."""
    cases = list(zip(map(int, successes), map(int, runs), strict=True))
    intervals = {case: stats.binomtest(*case).proportion_ci(1 - LEVEL) for case in set(cases)}
    return np.array([intervals[case].low for case in cases]), np.array(
        [intervals[case].high for case in cases]
    )


def rank_tests(pairs: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """For each pair of samples, the two-sided Mann-Whitney p-value and Vargha and Delaney's A.

    A is the chance that a draw from the first sample is the lower one, with ties counted as half.
    """
    by_sizes = defaultdict(list)
    for index, (first, second) in enumerate(pairs):
        by_sizes[len(first), len(second)].append(index)
    p_values, effects = np.ones(len(pairs)), np.full(len(pairs), 0.5)
    for (size, other_size), indices in by_sizes.items():
        pooled = np.array([np.concatenate(pairs[index]) for index in indices])
        ordered = np.sort(pooled, axis=1)
        equal = ordered[:, 1:] == ordered[:, :-1]
        exact = ~equal.any(axis=1) & (max(size, other_size) <= _LARGEST_EXACT_SAMPLE)
        for method, rows in (("exact", exact), ("asymptotic", ~exact & ~equal.all(axis=1))):
            if rows.any():
                test = stats.mannwhitneyu(pooled[rows, :size], pooled[rows, size:], method=method, axis=1)
                # With few runs and ties, the approximation can undercut what any ordering allows.
                least = 2 / special.comb(size + other_size, size)
                p_values[np.array(indices)[rows]] = np.maximum(test.pvalue, least)
                effects[np.array(indices)[rows]] = 1 - test.statistic / (size * other_size)
    return p_values, effects


def sign_tests(wins: Integers, losses: Integers) -> Floats:
    """Two-sided p-values for wins and losses being equally likely."""
    return np.minimum(2 * stats.binom.cdf(np.minimum(wins, losses), wins + losses, 0.5), 1.0)


def holm(p_values: Floats, family_sizes: Integers | int, families: Integers | int = 0) -> Floats:
    """Holm's adjusted p-values, within each family. Tests of a family that are not given count as p = 1."""
    tests = pd.DataFrame({"p": p_values, "size": family_sizes, "family": families}).sort_values("p")
    scaled = tests["p"] * (tests["size"] - tests.groupby("family").cumcount())
    return scaled.groupby(tests["family"]).cummax().clip(upper=1.0).sort_index().to_numpy(float)


def friedman(scores: Floats) -> tuple[Floats, float]:
    """Mean ranks of the columns over the rows, and Friedman's p-value: NaN below 2 rows or 3 columns."""
    ranks = stats.rankdata(scores, axis=1)
    if scores.shape[0] < 2 or scores.shape[1] < 3:
        return ranks.mean(axis=0), np.nan
    all_tied = bool((ranks == ranks[0, 0]).all())
    return ranks.mean(axis=0), 1.0 if all_tied else float(stats.friedmanchisquare(*ranks.T).pvalue)


def expected_running_time(cost_to_success: Floats, whole_cost: Floats, groups: Integers) -> Floats:
    """For each group of runs, all that they spent before success, divided by their successes.

    `cost_to_success` is infinite for a run that never succeeded. An unknown cost is NaN, and gives NaN.
    """
    succeeded = cost_to_success != np.inf
    spent = np.bincount(groups, np.where(succeeded, cost_to_success, whole_cost))
    successes = np.bincount(groups, succeeded)
    return np.where(successes > 0, spent / np.maximum(successes, 1), np.inf)


def performance_ratios(costs: Floats, problems: Integers) -> Floats:
    """Each cost over the least on its problem, as in Dolan and Moré's profiles. Infinite if unsolved."""
    least = pd.Series(costs).groupby(problems).transform("min").to_numpy()
    return np.divide(costs, least, out=np.full(len(costs), np.inf), where=np.isfinite(costs))


def share_at_most(costs: Floats, limits: Floats) -> Floats:
    """The empirical distribution function of `costs`, which may be infinite, at each limit."""
    return stats.ecdf(np.minimum(costs.ravel(), np.finfo(float).max)).cdf.evaluate(limits)
