import math

import matplotlib.figure
import numpy as np
import pytest
from pytest import approx

from optgap.reporting.study.page import study_document
from synthetic_runs import frames, known

LOW, HIGH = [0.1 * k for k in range(8)], [1 + 0.1 * k for k in range(8)]


def page(values, references=None, **columns):
    return study_document(*frames(values, **columns), known(**references or {}))


def said(document):
    return " ".join([*document.findings, *document.warnings])


def drawn(document, name):
    canvas = matplotlib.figure.Figure()
    next(figure for figure in document.figures if figure.name == name).draw(canvas)
    return canvas.axes


def test_summary_of_a_worked_example():
    row = page({"p": {"a": [0.5, 0.50005, 0.7, 0.9, None]}}, {"p": (0.5, 0.4999995)}).data["summary"].iloc[0]
    assert (row["runs"], row["failed"], row["successes"], row["reference_kind"]) == (5, 1, 2, "proven")
    assert (row["best"], row["median"], row["median_gap"]) == approx((0.5, 0.600025, 0.100025))
    assert (row["lower_quartile"], row["upper_quartile"]) == approx((0.5000375, 0.75))
    assert row["ert_evaluations"] == (10 + 20 + 3 * 100) / 2


def test_curves_of_a_worked_example():
    document = page({"p": {"a": [0, 0, 5], "b": [5, 5, 0]}, "q": {"a": [3, 3, 3], "b": [0, 0, 0]}})
    # On p the running times are (10 + 20 + 100) / 2 and 230. Only b solves q.
    a, b = drawn(document, "performance-profile")[1].lines
    assert set(a.get_ydata()) == {0.5}
    assert np.array_equal(b.get_ydata(), np.where(b.get_xdata() >= 230 / 65, 1, 0.5))
    a, _ = drawn(document, "data-profile")[1].lines
    assert a.get_ydata() == approx(np.where(a.get_xdata() >= 20 / 5, 2 / 6, 1 / 6))
    assert [line.get_ydata()[-1] for line in drawn(document, "runtime-ecdf")[0].lines] == approx(
        [2 / 6, 4 / 6]
    )
    median, _ = drawn(document, "convergence-evaluations")[1].lines
    assert np.array_equal(median.get_ydata(), np.where(median.get_xdata() >= 20, 3, 4))


def test_a_clear_winner_is_named_only_where_it_wins():
    text = said(page({"p": {"a": HIGH, "b": LOW, "c": HIGH}, "q": {"a": LOW, "b": LOW, "c": HIGH}}))
    assert "b is better than every other solver on p " in text and "no winner on q" in text


@pytest.mark.parametrize(
    "solvers",
    [
        {"a": [1.0] * 8, "b": [1.0] * 8},
        {"a": [1.0] * 8, "b": [1 + 1e-12] * 8},
        {"a": [0.0], "b": [1.0]},
        {"a": [0.0] * 3, "b": [1.0] * 3},
        {"a": LOW, "b": [value + 0.05 for value in LOW]},
        {"a": LOW},
        {"a": [1e308, 1e308, 0.0], "b": [1e300] * 3},
        {"a": [None] * 3, "b": [None] * 3},
    ],
)
def test_no_winner_where_the_data_show_none(solvers):
    document = page({"p": solvers})
    assert "better" not in said(document) and document.data["pairs"]["better"].isna().all()
    assert "nan" not in said(document) + str([table.rows for table in document.tables])
    for figure in document.figures:
        assert all(np.isfinite(axes.axis()).all() for axes in drawn(document, figure.name))


def test_one_seed_on_many_problems_can_show_a_winner_across_them():
    values = {f"p{k}": {"a": [2.0], "b": [1.0], "c": [3.0]} for k in range(12)}
    assert "Across 12 problems, b has the lower median significantly" in said(page(values))
    assert "significantly" not in said(page(dict(list(values.items())[:4])))


def test_a_solver_that_always_failed_is_shown_and_ranks_last():
    document = page({"p": {"broken": [None] * 8, "b": HIGH}})
    assert "broken in every run (8)" in said(document) and "b is better" in said(document)
    (failures,) = [table for table in document.tables if table.name == "failures"]
    assert failures.rows == [["p", "broken", "8", "0 to 7", "ValueError: <broken>"]]


def test_each_gap_names_its_kind_of_reference():
    references = {"proven": (0.0, -1e-6), "open": (0.0, -0.1), "beaten": (5.0, math.nan)}
    summary = page({name: {"a": [1.0]} for name in [*references, "own"]}, references).data["summary"]
    assert summary["reference_kind"].tolist() == ["proven", "best known", "best seen", "best seen"]
    assert summary["best_gap"].tolist() == [1, 1, 0, 0]


def test_an_exact_solver_is_the_reference_and_its_bounds_are_drawn():
    runs, traces = frames({"p": {"a": HIGH, "covering": [0.5]}})
    runs.loc[runs["label"] == "covering", "lower_bound"] = 0.4999999
    traces.loc[traces["label"] == "covering", "lower_bound"] = [-1.0, 0.25]
    document = study_document(runs, traces, known())
    assert document.data["summary"][["solver", "reference_kind"]].to_numpy().tolist() == [["a", "proven"]]
    upper, _, lower, _ = drawn(document, "bounds")[0].lines
    assert upper.get_ydata() == approx([1, 0, 0]) and lower.get_ydata() == approx([-1.5, -0.25, -1e-7])


def test_many_solvers_keep_figures_and_tests_bounded():
    document = page({"p": {f"s{k}": [k + value for value in LOW] for k in range(40)}})
    assert len(document.data["pairs"]) == 39
    assert document.data["pairs"]["holm_p"].min() == approx(780 * 2 / math.comb(16, 8))
    colours = [line.get_color() for line in drawn(document, "convergence-seconds")[0].lines]
    assert len(colours) == len(set(colours)) == 10


def test_a_solver_with_few_runs_is_named_where_it_may_hide_a_winner():
    assert "c can hardly be told" in said(page({"p": {"a": LOW, "b": HIGH, "c": [5, 6]}}))
    assert "hardly" not in said(page({"p": {"a": LOW, "b": HIGH}}))
