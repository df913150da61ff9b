"""Puts the paper's report together from the frames of a reproduction."""

import pandas as pd

from optgap.literature.paper import plan, published, tables, verdicts
from optgap.literature.paper.findings import findings, warnings
from optgap.literature.paper.gap_figures import gap_figures
from optgap.literature.paper.radar_figures import autocorrelation_figure, landscape_figure
from optgap.literature.paper.results import Results
from optgap.reporting.blocks import Block, Bullets, Code, Document, Paragraph, Section
from optgap.reporting.provenance import runs_for_csv, seed_range, versions

_PROBLEM = (
    "The task is to choose n phases of a radar code so that its largest autocorrelation sidelobe is least. "
    "The paper solves it exactly up to n = 5, and compares its multilevel tabu search (MLTS) with Monte "
    "Carlo sampling up to n = 10. A gap is a value minus the proven optimum."
)
_TUNING = (
    "The paper prints the best result of much tuning, from one run each. We take its final settings, change "
    "nothing, and show all seeds. A value that only a few seeds reach is therefore no sign of an error. "
    "“Found at” is the iteration that gave a run's best value."
)
_SAMPLING = (
    "The paper's Monte Carlo values are single draws too, so some will beat all of our few seeds by chance "
    "alone."
)
_MISPRINT = (
    "In formula (3), the inner sum of the even functions starts one index off. The corrected index is that "
    "of Mladenović et al. (2003), and all other results on this page use it."
)
_FORMULAS = """\
φ_2i(x) = 0.5 + Σ_{j=i+1..n} cos(x_s + … + x_j)

as printed:  s = |2i − j − 1| + 1    (radar-misprint)
corrected:   s = |2i − j| + 1        (radar)"""


def paper_document(runs: pd.DataFrame, traces: pd.DataFrame) -> Document:
    results = Results(runs, traces)
    figures = list(gap_figures(results))
    sections: dict[str, list[Block]] = {
        "At a glance": [Paragraph(_PROBLEM), *figures[:1]],
        "Table 1: the optima": [tables.optima_table(results), tables.effort_table(results)],
        "Tables 2 to 4: the heuristics": [
            Paragraph(_TUNING),
            Paragraph(verdicts.RULES[1]),
            tables.mlts_table(results, 2),
            tables.mlts_table(results, 3),
            tables.refinement_table(results),
            Paragraph(_SAMPLING),
            tables.monte_carlo_table(results),
            *figures[1:],
        ],
        "Claims in the text": [
            tables.decimals_table(results),
            tables.advantage_table(results),
            tables.extra_runs_table(results),
            tables.cost_table(results),
        ],
        "The problem in pictures": [*landscape_figure(results), *autocorrelation_figure(results)],
        "The misprint": [Paragraph(_MISPRINT), Code(_FORMULAS), tables.misprint_table(results)],
        "Rules of the verdicts": [Bullets(verdicts.RULES)],
        "How this was made": [
            Code(_command(results)),
            Paragraph(_seeds(results)),
            tables.settings_table(results),
            Paragraph(versions()),
        ],
    }
    reduced = results.quick or results.seeds < plan.FULL.seeds
    return Document(
        title="Tabu search on radar codes, rerun" + (" (reduced)" if reduced else ""),
        subtitle=f"{published.CITATION}.",
        findings=findings(results),
        warnings=warnings(results),
        sections=[Section(title, blocks) for title, blocks in sections.items() if blocks],
        data={"runs": runs_for_csv(runs)},
    )


def _command(results: Results) -> str:
    usual = plan.QUICK if results.quick else plan.FULL
    return (
        "optgap reproduce"
        + " --quick" * results.quick
        + f" --seeds {results.seeds}" * (results.seeds != usual.seeds)
    )


def _seeds(results: Results) -> str:
    mlts, sampling = (
        seed_range(set(results.of(2, label)["seed"])) for label in (plan.MLTS, plan.MONTE_CARLO)
    )
    return (
        f"Seeds: {mlts} for MLTS, and {sampling} for Monte Carlo. No run is left out. The same command "
        "gives the same values with any number of workers; only timings, and proofs cut short by a time "
        "limit, vary."
    )
