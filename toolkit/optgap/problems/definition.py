"""The exact statement of a problem, as text. Proofs and certificates start from this."""

import hashlib
import json
from dataclasses import dataclass
from typing import NamedTuple


class Variable(NamedTuple):
    """A variable and the ends of its range, each a constant expression such as `0.1` or `2*pi`."""

    name: str
    lower: str
    upper: str


@dataclass(frozen=True)
class Definition:
    """Minimise the largest of `functions` over the points of the box where all are defined."""

    variables: tuple[Variable, ...]
    functions: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(variable.name for variable in self.variables)

    @property
    def digest(self) -> str:
        return hashlib.sha256(json.dumps([self.variables, self.functions]).encode()).hexdigest()


@dataclass(frozen=True)
class Reduction:
    """Better variables w for a sum of sines and cosines, with symmetries. A claim until verified.

    x = `to_problem` w and w = `from_problem` x, modulo 2 pi. `mirror` claims that w -> -w keeps the
    objective, and `half_turn`, unless empty, that w -> w + pi `half_turn` does.
    """

    to_problem: tuple[tuple[int, ...], ...]
    from_problem: tuple[tuple[int, ...], ...]
    mirror: bool = False
    half_turn: tuple[int, ...] = ()
