"""The hybrid search: chains of cheap least-squares descents, and a polish of the most promising ends.

Its course depends on the seed alone, never on the budget, so a longer run continues a shorter one.
"""

import math
import statistics
from collections import deque

import numpy as np

from optgap.solvers.gateway import Gateway
from optgap.solvers.hybrid.chain import Chain, draw_point
from optgap.solvers.hybrid.least_squares import Descents
from optgap.solvers.polish import descend
from optgap.solvers.sampling import half_widths
from optgap.solvers.settings import Setting, Settings, whole
from optgap.support.arrays import Floats

HYBRID_SETTINGS = (
    Setting(
        "chains", "searches that run side by side; up to 16, and fewer for costly problems", whole(1, 256)
    ),
    Setting("patience", "descents without progress before a chain starts afresh; 8 per variable", whole(0)),
)

_FIRST_SAMPLE = 10
_ESTIMATES_KEPT = 64


def run_hybrid(gateway: Gateway, rng: np.random.Generator, settings: Settings) -> None:
    """Search until the gateway stops it. A setting that is missing takes its default."""
    model = gateway.model
    if not half_widths(model.box).any():
        gateway.values(model.box.lower[None].copy())
        return
    start, m, typical_value = _first_sample(gateway, rng)
    descend(gateway, start)
    spread = 0.1 * (typical_value - gateway.best_value)

    count = settings.get("chains") or min(max(30_000 // (m * model.n), 1), 16 if model.define else 2)
    patience = 8 * model.n if settings.get("patience") is None else settings["patience"]
    chains, descents = [Chain(model, rng, patience) for _ in range(count)], Descents(model, count, m)
    polisher = _Polisher(gateway, m)
    estimates: deque[float] = deque(maxlen=_ESTIMATES_KEPT)
    ended = list(range(count))
    while True:
        for index in ended:
            descents.start(index, *chains[index].propose(descents.trials[index], gateway.best_value, spread))
        ended = descents.advance(*gateway.jacobians(descents.trials))
        for index in ended:
            gateway.iterations += 1
            merit, estimate = descents.outcome(index)
            chains[index].judge(descents.points[index], descents.components[index], merit)
            polisher.offer(descents.points[index], estimate)
            if estimate < math.inf:
                estimates.append(estimate)
            if gateway.iterations % 16 == 0 and estimates:
                # How far the usual local minimum lies above the best: the one scale that levels need.
                spread = max(statistics.median(estimates) - gateway.best_value, spread / 2)
        if ended:
            polisher.work()


def _first_sample(gateway: Gateway, rng: np.random.Generator) -> tuple[Floats, int, float]:
    """The best of a few random points, the number of functions, and a typical value."""
    box, points = gateway.model.box, np.empty((_FIRST_SAMPLE, gateway.model.n))
    while True:
        for point in points:
            draw_point(box.lower, box.upper, rng.random(len(point)), point)
        components = gateway.components(points)
        values = components.max(axis=1)
        if defined := values[values < math.inf].tolist():
            return points[values.argmin()], components.shape[1], statistics.median_high(defined)


class _Polisher:
    """Polishes the end with the lowest estimate, as often as its share of the budget allows."""

    def __init__(self, gateway: Gateway, m: int) -> None:
        self._gateway = gateway
        # With few functions, least squares sees no curvature in most directions and stops short.
        self._routine_share = 0.5 if m <= gateway.model.n else 0.002
        self._promising_share = 0.5 if m <= gateway.model.n else 0.05
        self._spent = 0
        self._point: Floats | None = None
        self._estimate = math.inf

    def offer(self, point: Floats, estimate: float) -> None:
        if self._point is None or estimate < self._estimate:
            self._point, self._estimate = point.copy(), estimate

    def work(self) -> None:
        gateway, before = self._gateway, self._gateway.spent
        share = self._promising_share if self._estimate < gateway.best_value else self._routine_share
        if self._point is not None and self._spent <= share * before:
            record = gateway.best_value
            descend(gateway, self._point, to_beat=record)
            self._point = None
            if gateway.best_value > record - 1e-9 * abs(record):  # a polish that pays is not charged
                self._spent += gateway.spent - before
