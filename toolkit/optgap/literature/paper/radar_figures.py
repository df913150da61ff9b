"""Figures of the problem itself: the n = 2 landscape, and the best code's autocorrelation."""

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection

from optgap.literature.paper import plan, published
from optgap.literature.paper.gap_figures import STYLES
from optgap.literature.paper.results import Results
from optgap.literature.records.export import code_phases
from optgap.problems.problem import load_problem
from optgap.reporting.blocks import Figure
from optgap.reporting.canvas import INK, legend_below, panels
from optgap.support.arrays import Floats

_GRID_POINTS = 241
_COVERING_COLOUR = "#007a59"
_TICKS = {0.0: "0", math.pi / 2: "π/2", math.pi: "π", 1.5 * math.pi: "3π/2", math.tau: "2π"}
_LOWEST_DECIBELS = -50


def landscape_figure(results: Results) -> Iterator[Figure]:
    walk, covering = results.of(2, plan.PATH).iloc[0], results.of(2, plan.COVERING).iloc[0]
    if "path" not in walk["details"] or "boxes" not in covering["details"]:
        return
    path, boxes = np.array(walk["details"]["path"]), np.array(covering["details"]["boxes"])
    best: dict[str, Any] = {
        "marker": "*",
        "markersize": 13,
        "color": "#E69F00",
        "markeredgecolor": INK,
        "markeredgewidth": 0.7,
        "linestyle": "none",
    }

    def draw(canvas: Any) -> None:
        grid = panels(canvas, ["The path of MLTS", "The covering's boxes"], "x₁", "x₂")
        side = np.linspace(0, math.tau, _GRID_POINTS)
        points = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)
        heights = load_problem("radar:2").values(points).reshape(len(side), -1)
        for axes, run in zip(grid, (walk, covering), strict=True):
            shading = axes.contourf(
                side, side, heights, np.arange(0.25, 2.01, 0.25), cmap="Greys_r", vmin=-1.2, vmax=2
            )
            axes.plot(*json.loads(run["x"]), **best, zorder=5)
            axes.set_xticks(list(_TICKS), list(_TICKS.values()))
            axes.set_yticks(list(_TICKS), list(_TICKS.values()))
            axes.set(xlim=(0, math.tau), ylim=(0, math.tau), aspect="equal")
            axes.grid(False)
        grid[0].plot(*path.T, color=STYLES[plan.MLTS].color, linewidth=0.9)
        corners = [[low, (high[0], low[1]), high, (low[0], high[1])] for low, high in boxes]
        grid[1].add_collection(
            PolyCollection(corners, facecolors="none", edgecolors=_COVERING_COLOUR, linewidths=0.6)
        )
        canvas.colorbar(shading, ax=grid, label="Objective", shrink=0.85)
        lines = {"MLTS": {"color": STYLES[plan.MLTS].color}, "Covering": {"color": _COVERING_COLOUR}}
        legend_below(canvas, lines | {"Best point of the run": best})

    caption = (
        f"The objective for n = 2, darker where it is lower. Left: the first {len(path) - 1:,} moves of "
        f"MLTS with seed {walk['seed']}, from the centre. Right: {len(boxes):,} subregions that the "
        "covering method examined."
    )
    yield Figure("landscape", caption, draw, (8.0, 4.1))


def autocorrelation_figure(results: Results) -> Iterator[Figure]:
    n = max(published.SIZES)
    name = "Proven optimum" if results.optimum(n).proven else "Best of branch-and-bound"
    series = {
        name: (plan.BRANCH_AND_BOUND, {"color": INK, "marker": "D"}),
        "Best MLTS run": (plan.MLTS, STYLES[plan.MLTS]._asdict()),
        "Best Monte Carlo run": (plan.MONTE_CARLO, STYLES[plan.MONTE_CARLO]._asdict()),
    }
    curves = {}
    for title, (label, style) in series.items():
        run = results.of(n, label).nsmallest(1, "value").iloc[0]
        if math.isfinite(run["value"]):
            levels = autocorrelation_decibels(np.array(json.loads(run["x"])))
            curves[f"{title}, {levels[1:-1].max():.1f} dB".replace("-", "−")] = (
                levels,
                style | {"markersize": 4},
            )

    def draw(canvas: Any) -> None:
        axes = canvas.add_subplot()
        for order, (levels, style) in enumerate(curves.values()):
            axes.plot(
                np.maximum(levels, _LOWEST_DECIBELS),
                linewidth=1.0 if order else 1.8,
                zorder=5 - order,
                **style,
            )
        axes.set(xlabel="Lag", ylabel="Level relative to the peak (dB)", xticks=range(0, 2 * n + 1, 2))
        legend_below(canvas, {title: style for title, (_, style) in curves.items()})

    if curves:
        caption = (
            f"The autocorrelation of the best codes for n = {n}, which have {2 * n + 1} samples. The "
            f"objective is half the largest sidelobe over lags 1 to {2 * n - 1}, whose level the legend "
            f"gives; no code can change the last lag. Levels under {_LOWEST_DECIBELS} dB are drawn there."
        )
        yield Figure("autocorrelation", caption, draw, (8.0, 3.5))


def autocorrelation_decibels(x: Floats) -> Floats:
    """At lags 0 to 2n, for the symmetric code whose phases are the partial sums of x."""
    code = np.exp(1j * np.array(code_phases(x.tolist())))
    magnitudes = np.abs(np.correlate(code, code, "full"))[len(code) - 1 :]
    return 20 * np.log10(np.maximum(magnitudes / len(code), 1e-15))
