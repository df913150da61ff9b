"""Polish from random points."""

import numpy as np

from optgap.solvers.gateway import Gateway
from optgap.solvers.polish import descend
from optgap.solvers.settings import Settings


def run_hybrid(gateway: Gateway, rng: np.random.Generator, settings: Settings) -> None:
    box = gateway.model.box
    while True:
        gateway.iterations += 1
        descend(gateway, rng.uniform(box.lower, box.upper), gateway.best_value)
