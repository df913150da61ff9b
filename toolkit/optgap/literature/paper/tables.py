"""The paper's tables and claims, each number beside ours."""

import math
from collections.abc import Sequence

import numpy as np

from optgap.literature.paper import plan, published, verdicts
from optgap.literature.paper.results import Results, Search
from optgap.literature.paper.verdicts import TONES, Enclosure
from optgap.reporting.blocks import Table
from optgap.reporting.text import MISSING, amount, bound, probability
from optgap.support.rounding import rounded_down, rounded_up

_SEARCH_HEADER = ["Paper", "Paper's gap", "Our best", "Best gap", "Our median", "Median gap"]
_SEARCH_HEADER += ["Seeds that reach it", "Verdict"]


def fixed(value: float) -> str:
    return f"{value:.{published.DECIMALS}f}" if math.isfinite(value) else MISSING


def gap(value: float, optimum: Enclosure) -> str:
    """The distance above the optimum: a range, where the proof stopped short."""
    least = fixed(max(value - optimum.upper, 0.0))
    if optimum.proven:
        return least
    return f"{least} to {fixed(value - optimum.lower)}" if math.isfinite(optimum.lower) else f"≥ {least}"


def optima_table(results: Results) -> Table:
    rows = []
    for n in published.SIZES:
        covered = n in published.OPTIMA and results.optimum(n, solvers=(plan.COVERING,)).proven
        solver = plan.COVERING if covered else plan.BRANCH_AND_BOUND
        optimum = results.optimum(n, solvers=(solver,))
        printed = published.OPTIMA.get(n, math.nan)
        unprinted = "proven" if optimum.proven else "bounds only"
        verdict = verdicts.judge_optimum(printed, optimum) if n in published.OPTIMA else unprinted
        rows.append(
            (
                n,
                fixed(printed),
                *_bounds(optimum),
                solver,
                amount(results.of(n, solver)["seconds"].sum()),
                verdict,
            )
        )
    header = ["n", "Paper", "Our lower bound", "Our upper bound", "Method", "Seconds", "Verdict"]
    caption = (
        "The paper's Table 1, extended to n = 10: the global minimum. Lower bounds are rounded down and "
        "upper bounds up."
    )
    return Table.of("table-1", caption, header, rows, TONES)


def effort_table(results: Results) -> Table:
    rows = []
    for n in published.OPTIMA:
        covering, search = results.of(n, plan.COVERING), results.of(n, plan.BRANCH_AND_BOUND)
        done = covering[covering["status"] == "proven"]
        subregions = done["details"].map(lambda details: details["average_subregions"]).astype(float)
        rows.append(
            (
                *(n, amount(published.COVERING_ITERATIONS[n]), amount(done["iterations"].mean())),
                *(
                    amount(published.COVERING_SUBREGIONS[n]),
                    amount(subregions.mean()),
                    amount(search["iterations"].mean()),
                ),
            )
        )
    header = ["n", "Iterations, paper", "Iterations, ours", "Mean subregions, paper", "Mean subregions, ours"]
    caption = (
        "The work of the covering method, also from Table 1. The paper does not describe its variant, "
        "so these counts cannot be matched and get no verdict."
    )
    return Table.of("table-1-effort", caption, [*header, "Boxes of branch-and-bound"], rows)


def mlts_table(results: Results, table: int) -> Table:
    searches = [search for search in results.mlts if (search.n in published.OPTIMA) == (table == 2)]
    rows = [
        (
            *(search.n, *_search_cells(search), amount(published.BEST_ITERATIONS[search.n])),
            amount(results.of(search.n, plan.MLTS)["searched_iteration"].median()),
        )
        for search in searches
    ]
    header = ["n", *_SEARCH_HEADER, "Found at, paper", "Found at, our median"]
    caption = (
        f"The paper's Table {table}: MLTS with {'two' if table == 2 else 'three'} levels, "
        f"{results.iterations:,} iterations a run."
    )
    return Table.of(f"table-{table}", caption, header, rows, TONES)


def monte_carlo_table(results: Results) -> Table:
    rows = [(search.n, *_search_cells(search)) for search in results.monte_carlo]
    caption = f"The last column of Tables 2 and 3: Monte Carlo, {results.points:,} points a run."
    return Table.of("tables-2-3-monte-carlo", caption, ["n", *_SEARCH_HEADER], rows, TONES)


def refinement_table(results: Results) -> Table:
    rows = [(search.n, *_search_cells(search)) for search in results.refined]
    caption = (
        f"The paper's Table 4: each run of Table 3, continued for {published.REFINE_ITERATIONS} one-level "
        "iterations."
    )
    return Table.of("table-4", caption, ["n", *_SEARCH_HEADER], rows, TONES)


def decimals_table(results: Results) -> Table:
    rows = []
    for search in results.mlts[: len(published.ACCURATE_DECIMALS)]:
        claimed = published.ACCURATE_DECIMALS[search.n]
        (printed,) = verdicts.accurate_decimals(np.array([search.printed]), search.optimum)
        ours = verdicts.accurate_decimals(search.values, search.optimum)
        holds = verdicts.CONFIRMED if printed >= claimed else verdicts.CONTRADICTED
        reaching = int((ours >= claimed).sum())
        rows.append(
            (
                *(
                    search.n,
                    claimed,
                    f"{printed:.0f}",
                    holds if search.optimum.proven else verdicts.UNDECIDED,
                ),
                *(f"{ours.max():.0f}", f"{np.median(ours):g}", f"{reaching}/{len(ours)}"),
                verdicts.judge_share(reaching, len(ours)),
            )
        )
    header = ["n", "Claimed", "Of the printed value", "Verdict on it", "Our best", "Our median"]
    caption = "The claim that Table 2 has 4, 4, 2 and 2 accurate decimals."
    return Table.of(
        "claim-decimals", caption, [*header, "Seeds that reach it", "Verdict on a run"], rows, TONES
    )


def advantage_table(results: Results) -> Table:
    rows = []
    for mlts, sampled, test in zip(
        results.mlts, results.monte_carlo, results.advantages.itertuples(), strict=True
    ):
        spent = results.of(mlts.n, plan.MLTS)["spent"].median()
        positions = results.of(mlts.n, plan.MONTE_CARLO).index.to_numpy()
        equal = results.traces.best_so_far(positions, "evaluations", np.array([spent]))
        rows.append(
            (
                *(mlts.n, fixed(np.median(mlts.values)), fixed(np.median(sampled.values))),
                *(f"{test.effect:.2f}", probability(test.holm_p), test.verdict, amount(spent)),
                fixed(np.median(equal)) if spent <= results.points else MISSING,
            )
        )
    header = [
        "n",
        "MLTS median",
        "Monte Carlo median",
        "Effect size A",
        "p, Holm",
        "Verdict",
        "MLTS evaluations",
    ]
    caption = (
        f"The claim, made for n ≥ 6, that MLTS beats Monte Carlo, which has {results.points:,} points. "
        "A is the chance that one MLTS run ends lower than one Monte Carlo run."
    )
    return Table.of("claim-advantage", caption, [*header, "Monte Carlo median at that cost"], rows, TONES)


def extra_runs_table(results: Results) -> Table:
    cases = {
        "Table 3": (plan.MLTS, published.MLTS[9]),
        "Larger first step": (plan.LARGER_FIRST_STEP, published.LARGER_FIRST_STEP_VALUE),
        "Retuned": (plan.RETUNED, published.RETUNED_VALUE),
    }
    rows = [(name, *_search_cells(results.search(9, *case))) for name, case in cases.items()]
    caption = (
        "The two extra runs for n = 9, with which the paper shows how much the settings matter. One has a "
        "first step of 0.02 for 0.002; the other retunes several settings, listed at the end."
    )
    return Table.of("claim-extra-runs", caption, ["Settings", *_SEARCH_HEADER], rows, TONES)


def cost_table(results: Results) -> Table:
    rows = [
        (
            cost.Index,
            published.points_per_step(cost.Index),
            f"{cost.counted:.1f}",
            cost.verdict,
            amount(cost.timed),
        )
        for cost in results.step_costs.itertuples()
    ]
    header = ["n", "Paper: 5n + 10", "Ours, in evaluations", "Verdict", "Ours, in time"]
    caption = (
        "The claim that one MLTS step costs about 5n + 10 Monte Carlo points. Time gets no verdict, as it "
        "depends on the code: ours scores Monte Carlo points in large compiled batches."
    )
    return Table.of("claim-cost", caption, header, rows, TONES)


def misprint_table(results: Results) -> Table:
    rows = []
    for n in published.SIZES:
        misprinted, printed = results.optimum(n, "radar-misprint"), published.OPTIMA.get(n, math.nan)
        verdict = verdicts.judge_optimum(printed, misprinted) if n in published.OPTIMA else MISSING
        rows.append((n, _bounds(results.optimum(n))[1], *_bounds(misprinted), fixed(printed), verdict))
    header = [
        "n",
        "Corrected formula, upper bound",
        "As printed, lower bound",
        "As printed, upper bound",
        "Table 1",
    ]
    caption = "The minimum under each formula."
    return Table.of("misprint", caption, [*header, "Table 1 under the printed formula"], rows, TONES)


def settings_table(results: Results) -> Table:
    def spaced(numbers: Sequence[float]) -> str:
        return ", ".join(f"{number:g}" for number in numbers)

    cases = [(n, plan.MLTS, "Table 2" if n in published.OPTIMA else "Tables 3, 4") for n in published.SIZES]
    rows = []
    for n, label, name in [
        *cases,
        (9, plan.LARGER_FIRST_STEP, "Larger first step"),
        (9, plan.RETUNED, "Retuned"),
    ]:
        settings = results.of(n, label)["settings"].iloc[0]
        lists = [spaced(settings[key]) for key in ("steps", "cube_sizes", "periods", "list_lengths")]
        rows.append(
            (n, name, *lists, f"{settings['refine_step']:g}" if settings["refine_iterations"] else MISSING)
        )
    header = ["n", "Used for", "Steps A", "Cube sizes B", "Periods q", "List lengths L", "Refining step"]
    return Table.of("settings", "The settings of MLTS. runs.csv has the rest, for every run.", header, rows)


def _search_cells(search: Search) -> list[str]:
    values = (search.printed, search.values.min(), np.median(search.values))
    cells = [cell for value in values for cell in (fixed(value), gap(value, search.optimum))]
    return [*cells, f"{search.reaching}/{len(search.values)}", search.verdict]


def _bounds(enclosure: Enclosure) -> tuple[str, str]:
    return bound(enclosure.lower, rounded_down, 8), bound(enclosure.upper, rounded_up, 8)
