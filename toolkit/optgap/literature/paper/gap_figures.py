"""Figures of the gaps: against n, seed by seed, and during a run."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from optgap.literature.paper import plan, published
from optgap.literature.paper.results import Results, Search
from optgap.reporting.blocks import Figure
from optgap.reporting.canvas import INK, draw_spread, legend_below, log_axis, panels, solver_styles
from optgap.support.arrays import Floats

STYLES = solver_styles([plan.MLTS, plan.MONTE_CARLO])
_NAMES = {plan.MLTS: "MLTS", plan.MONTE_CARLO: "Monte Carlo"}
_FLOOR = 1e-5
_FLOOR_NOTE = f"Gaps below {_FLOOR:.5f} are drawn there."
_POINTS_ON_A_CURVE = 60


def gap_figures(results: Results) -> Iterator[Figure]:
    """The summary, every seed, and convergence; none unless each n has an upper bound to measure from."""
    optima = [search.optimum for search in results.mlts]
    if not all(np.isfinite(optimum.upper) for optimum in optima):
        return
    gap = (
        "Gap to the proven optimum"
        if all(optimum.proven for optimum in optima)
        else "Gap to the best upper bound"
    )
    yield Figure(
        "gap-against-n",
        f"{gap} on the radar problem. Lines are our medians, and bands run from our best seed to our worst.",
        lambda canvas: _draw_summary(canvas, results, gap),
        (7.0, 3.6),
    )
    yield Figure(
        "gap-by-seed",
        f"Every seed's gap beside the paper's, which is printed to four decimals. {_FLOOR_NOTE}",
        lambda canvas: _draw_seeds(canvas, results, gap),
        (8.0, 3.6),
    )
    yield Figure(
        "convergence",
        f"The best gap so far: the median over seeds, and the middle half as a band. {_FLOOR_NOTE} "
        "From n = 6, MLTS ends with the refinement of Table 4.",
        lambda canvas: _draw_convergence(canvas, results),
        (8.0, 6.6),
    )


def _draw_summary(canvas: Any, results: Results, gap: str) -> None:
    axes, legend = canvas.add_subplot(), {}
    for label, searches in ((plan.MLTS, results.mlts), (plan.MONTE_CARLO, results.monte_carlo)):
        style, gaps = STYLES[label], [search.values - search.optimum.upper for search in searches]
        hollow = style._asdict() | _hollow()
        axes.fill_between(
            published.SIZES,
            list(map(min, gaps)),
            list(map(max, gaps)),
            color=style.color,
            alpha=0.13,
            linewidth=0,
        )
        axes.plot(published.SIZES, list(map(np.median, gaps)), **style._asdict())
        axes.plot(published.SIZES, [search.printed - search.optimum.upper for search in searches], **hollow)
        legend[f"{_NAMES[label]}, median and range of {len(gaps[0])} seeds"] = style._asdict()
        legend[f"{_NAMES[label]}, as published"] = hollow
    axes.axhline(0, color=INK, linewidth=0.9, zorder=1)
    axes.set(xlabel="Number of variables n", ylabel=gap, xticks=published.SIZES)
    legend_below(canvas, legend)


def _draw_seeds(canvas: Any, results: Results, gap: str) -> None:
    columns: dict[str, tuple[str, Sequence[Search]]] = {
        "MLTS\nTables 2, 3": (plan.MLTS, results.mlts),
        "MLTS, refined\nTable 4": (plan.MLTS, results.refined),
        "Monte Carlo\nTables 2, 3": (plan.MONTE_CARLO, results.monte_carlo),
    }
    grid = panels(canvas, list(columns), "Number of variables n", gap)
    for axes, (label, searches) in zip(grid, columns.values(), strict=True):
        for search in searches:
            places = search.n + np.linspace(-0.25, 0.25, len(search.values) + 2)[1:-1]
            axes.plot(places, _gaps(search.values, search), **_dots(label))
            axes.plot(
                search.n,
                _gaps(search.printed, search),
                color=INK,
                marker="_",
                markersize=15,
                markeredgewidth=1.5,
            )
        axes.set_xticks([search.n for search in searches])
        log_axis(axes, "y", _FLOOR, 1.0)
    legend = {f"{name}, one seed": _dots(label) for label, name in _NAMES.items()}
    legend_below(canvas, legend | {"As published": {"color": INK}})


def _draw_convergence(canvas: Any, results: Results) -> None:
    grid = panels(canvas, [f"n = {n}" for n in published.SIZES], "Evaluations", "Gap")
    end = results.runs["spent"][results.runs["label"].isin(list(STYLES))].max()
    for axes, search in zip(grid, results.mlts, strict=True):
        low, high = 1.0, 1.0
        for label, printed in (
            (plan.MLTS, published.MLTS | published.REFINED),
            (plan.MONTE_CARLO, published.MONTE_CARLO),
        ):
            runs = results.of(search.n, label)
            limits = np.geomspace(100, max(runs["spent"].max(), 100), _POINTS_ON_A_CURVE)
            gaps = _gaps(results.traces.best_so_far(runs.index.to_numpy(), "evaluations", limits), search)
            drawn = draw_spread(axes, limits, gaps, STYLES[label])
            level = _gaps(printed[search.n], search)
            axes.axhline(level, color=STYLES[label].color, linestyle=":", linewidth=1.2)
            low, high = drawn.min(initial=min(low, level)), drawn.max(initial=high)
        log_axis(axes, "x", 100, max(end, 100))
        log_axis(axes, "y", low, high)
    legend = {name: STYLES[label]._asdict() for label, name in _NAMES.items()}
    legend_below(canvas, legend | {"As published": {"color": INK, "linestyle": ":", "linewidth": 1.2}})


def _gaps(values: Floats | float, search: Search) -> Any:
    return np.maximum(values - search.optimum.upper, _FLOOR)


def _hollow() -> dict[str, Any]:
    return {
        "linestyle": "none",
        "markerfacecolor": "none",
        "markersize": 8,
        "markeredgewidth": 1.3,
        "zorder": 3,
    }


def _dots(label: str) -> dict[str, Any]:
    return STYLES[label]._asdict() | {
        "linestyle": "none",
        "markersize": 3.5,
        "alpha": 0.6,
        "markeredgewidth": 0,
    }
