"""The rules by which a published number is judged."""

import math
from typing import NamedTuple

import numpy as np

from optgap.literature.paper.published import HALF_UNIT
from optgap.reporting.blocks import Tone
from optgap.reporting.statistics import LEVEL
from optgap.support.arrays import Floats

CONFIRMED, CONTRADICTED, UNDECIDED = "confirmed", "contradicted", "undecided"
TYPICAL, REACHED, NOT_REACHED, IMPOSSIBLE = "typical", "reached", "not reached", "impossible"
TONES: dict[str, Tone] = {
    **dict.fromkeys((CONFIRMED, TYPICAL, "proven"), "good"),
    **dict.fromkeys((REACHED, UNDECIDED), "fair"),
    **dict.fromkeys((CONTRADICTED, NOT_REACHED, IMPOSSIBLE), "bad"),
}
PROVEN_WIDTH = 1e-6
COST_FACTOR = 1.5

RULES = (
    "An optimum is confirmed if the whole proven enclosure rounds to the printed value, contradicted if none "
    "of it does, and otherwise undecided.",
    "A run reaches a printed value if, rounded to the same four decimals, it is no higher. The value is "
    "typical if at least half of the seeds reach it, reached if fewer do, not reached if none does, and "
    "impossible if it lies below the proven lower bound.",
    "A value has d accurate decimals if it is within half a unit of the d-th decimal from the optimum. "
    "We count up to four, as the paper prints four.",
    f"One method is confirmed to be better than another by a Mann-Whitney test at the {LEVEL:.0%} level, "
    "with Holm's correction over all n. No significant difference leaves it undecided.",
    f"A cost is confirmed if our count of evaluations is within a factor of {COST_FACTOR} of it.",
)


class Enclosure(NamedTuple):
    """Proven bounds of a minimum. They are infinite where nothing was proven."""

    lower: float
    upper: float

    @property
    def proven(self) -> bool:
        return self.upper - self.lower <= PROVEN_WIDTH * (1 + 1e-6)


def judge_optimum(printed: float, enclosure: Enclosure) -> str:
    if printed - HALF_UNIT <= enclosure.lower and enclosure.upper <= printed + HALF_UNIT:
        return CONFIRMED
    apart = enclosure.upper < printed - HALF_UNIT or printed + HALF_UNIT < enclosure.lower
    return CONTRADICTED if apart else UNDECIDED


def count_reaching(printed: float, values: Floats) -> int:
    return int((values < printed + HALF_UNIT).sum())


def judge_search(printed: float, values: Floats, enclosure: Enclosure) -> str:
    if printed + HALF_UNIT < enclosure.lower:
        return IMPOSSIBLE
    return judge_share(count_reaching(printed, values), len(values))


def judge_share(reaching: int, runs: int) -> str:
    return NOT_REACHED if reaching == 0 else TYPICAL if 2 * reaching >= runs else REACHED


def accurate_decimals(values: Floats, enclosure: Enclosure) -> Floats:
    """From 0 to 4, wherever in the enclosure the optimum is."""
    errors = np.maximum(np.abs(values - enclosure.lower), np.abs(values - enclosure.upper))
    return sum(errors < 0.5 * 10.0**-decimals for decimals in range(1, 5)) + np.zeros(len(values))


def judge_advantage(adjusted_p: float, effect: float) -> str:
    return UNDECIDED if adjusted_p >= LEVEL else CONFIRMED if effect > 0.5 else CONTRADICTED


def judge_cost(claimed: float, counted: float) -> str:
    if not math.isfinite(counted):
        return UNDECIDED
    return CONFIRMED if claimed / COST_FACTOR <= counted <= claimed * COST_FACTOR else CONTRADICTED
