"""What solvers see of a problem: a box, an objective with a batch interface, and an exact form."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from optgap.problems.definition import Definition, Reduction
from optgap.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Box:
    """Variable names, and the floats nearest to the exact ends of their ranges."""

    names: tuple[str, ...]
    lower: Floats
    upper: Floats


class Objective(Protocol):
    """The largest of m functions. Points are C-contiguous (k, n) arrays, and are never changed.

    A function that is undefined at a point gives NaN, and so does the objective there.
    """

    has_gradients: bool

    def values(self, points: Floats) -> Floats:
        """The objective, of shape (k,)."""

    def components(self, points: Floats) -> Floats:
        """The functions, of shape (k, m)."""

    def jacobians(self, points: Floats) -> tuple[Floats, Floats]:
        """The functions and their gradients, of shapes (k, m) and (k, m, n). Needs `has_gradients`."""


@dataclass(frozen=True, eq=False)
class Model:
    """A loaded problem. It pickles with cloudpickle, so that workers can take it."""

    name: str
    box: Box
    objective: Objective
    fingerprint: str
    """Changes whenever the mathematics or the user's code does."""
    define: Callable[[], Definition] | None = None
    """Writes the exact form, which can be large. None for a Python callable."""
    reduction: Reduction | None = None
    family: str | None = None
    """`radar`, `radar-misprint`, `radar-cec2011` or `catalogue` for a built-in problem."""
    periodic: bool = False
    """Whether the width of the box is a period of the objective in every variable."""
    clauses: tuple[tuple[int, ...], ...] | None = None
    """The DIMACS clauses, where the problem is the reduction of a formula."""

    @property
    def n(self) -> int:
        return len(self.box.names)

    @cached_property
    def definition(self) -> Definition | None:
        return self.define() if self.define else None
