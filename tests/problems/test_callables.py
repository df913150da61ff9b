import math
import os
import subprocess
import sys

import numpy as np
import pytest

from optgap import InputError, Problem
from optgap.problems.problem import as_model

BOX = [(-1, 1), (-1, 1)]


def test_scalar_components_and_lists_of_functions():
    points = [[0.5, -1], [0, 1]]
    assert Problem(lambda x: x @ x, BOX).values(points).tolist() == [1.25, 1]
    assert Problem(lambda x: [x[0], x[1], 0], BOX).components(points).tolist() == [[0.5, -1, 0], [0, 1, 0]]
    assert Problem([np.sum, np.prod], BOX).components(points).tolist() == [[-0.5, -0.5], [1, 0]]


def test_gradients_are_used_only_where_given():
    assert Problem(lambda x: x @ x, BOX, gradient=lambda x: 2 * x).jacobians([1, 0.5]).tolist() == [[2, 1]]
    assert Problem(lambda x: x**2, BOX, gradient=lambda x: np.diag(2 * x)).jacobians([1, 0]).tolist() == [
        [2, 0],
        [0, 0],
    ]
    plain = Problem(np.sum, BOX)
    assert not as_model(plain).objective.has_gradients
    assert as_model(plain).definition is None
    with pytest.raises(InputError, match="no gradient"):
        plain.jacobians([0, 0])
    with pytest.raises(InputError, match=r"shape \(3, 2\)"):
        Problem(lambda x: [1, 2, 3], BOX, gradient=lambda x: np.ones((2, 3))).jacobians([0, 0])
    with pytest.raises(InputError, match="exact gradients"):
        Problem("x1", BOX, gradient=np.ones_like)


def test_a_function_that_changes_its_argument_or_reuses_its_result_harms_nothing():
    shared = np.zeros(2)

    def careless(x):
        shared[:] = x
        x[:] = 9
        return shared

    points = np.array([[0.1, 0.2], [0.3, 0.4]])
    assert Problem([careless, np.max], BOX).components(points).tolist() == [[0.1, 0.2, 0.2], [0.3, 0.4, 0.4]]
    assert points.tolist() == [[0.1, 0.2], [0.3, 0.4]]


@pytest.mark.parametrize("undefined", [math.nan, [0, math.nan], (-1.0) ** 0.5])
def test_nan_on_half_the_box(undefined):
    values = Problem(lambda x: undefined if x[0] < 0 else x, BOX).values([[-1, 0], [1, 0]])
    assert math.isnan(values[0]) and values[1] == 1


@pytest.mark.parametrize("function", [lambda x: None, lambda x: "1", lambda x: [], lambda x: x[x > 0]])
def test_a_return_that_is_no_list_of_components_is_named(function):
    with pytest.raises(InputError, match="the function"):
        Problem(function, BOX).values([[1, 1], [1, -1]])


SCRIPT = """
import functools
import numpy as np
from optgap import Problem
from optgap.problems.problem import as_model

WEIGHTS = np.array([1.0, 2.0])

@functools.cache
def helper(depth):
    return 3 if depth == 0 else helper(depth - 1)

class Scaled:
    power = 2
    def __init__(self, factor):
        self.factor = factor
    def __call__(self, x):
        return self.factor * x[0] ** self.power

def make(shift):
    scaled = Scaled(4)
    def objective(x, floor=5, *, kind="a"):
        extra = sum(np.sin(v) for v in x) if kind in {"a", "b", "c"} else 0
        return max(floor, WEIGHTS @ x + shift + helper(1) + scaled(x) + extra)
    return functools.partial(objective, kind="b")

digest = as_model(Problem(make(6), [(0, 1), (0, 7)])).fingerprint
"""


def digest_of(script):
    namespace = {"__name__": "script"}
    exec(script, namespace)
    return namespace["digest"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("2.0]", "2.5]"),
        ("return 3", "return 8"),
        ("power = 2", "power = 3"),
        ("self.factor *", "self.factor +"),
        ("Scaled(4)", "Scaled(5)"),
        ("floor=5", "floor=6"),
        ("np.sin", "np.cos"),
        ("make(6)", "make(7)"),
        ('kind="b"', 'kind="d"'),
        ("(0, 7)", "(0, 8)"),
    ],
)
def test_the_fingerprint_sees_an_edit(old, new):
    assert digest_of(SCRIPT.replace(old, new)) != digest_of(SCRIPT)


def test_the_fingerprint_ignores_comments_and_the_process():
    assert digest_of(f"# a remark\n\n{SCRIPT}") == digest_of(SCRIPT)
    printed = {
        subprocess.check_output(
            [sys.executable, "-c", f"{SCRIPT}\nprint(digest)"], env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    }
    assert len(printed) == 1
