"""Seconds and boxes to close the radar problem's gap to 1e-6: optgap, SCIP and MAiNGO, one core each.

Each peer tries its formulations at n = 6, and keeps the fastest for all sizes.
"""

import argparse
import statistics

from radar_peers import PEERS, Outcome

import optgap

TOL = 1e-6
TRIAL_N = 6
SEEDS = 9


def ours(n: int) -> Outcome:
    """The median over seeds, with the search for an incumbent and the exact set-up included."""
    results = [optgap.prove(f"radar:{n}", tol=TOL, workers=1, seed=seed) for seed in range(SEEDS)]
    median = statistics.median_low(result.seconds for result in results)
    result = next(result for result in results if result.seconds == median)
    return Outcome(median, result.iterations, result.lower_bound, result.value, result.status == "proven")


def cells(outcome: Outcome) -> str:
    return f"{'' if outcome.finished else 'over '}{outcome.seconds:.3g} | {outcome.nodes:,}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", type=int, nargs="*", default=[5, 6, 7, 8])
    parser.add_argument("--time-limit", type=float, default=150.0, help="for each run of a peer")
    arguments = parser.parse_args()

    best = {}
    for name, (solve, formulations) in PEERS.items():
        trials = {formulation: solve(TRIAL_N, formulation, TOL, 20.0) for formulation in formulations}
        best[name] = min(
            trials, key=lambda formulation: (not trials[formulation].finished, trials[formulation].seconds)
        )
        print(
            f"{name} at n = {TRIAL_N}:", "; ".join(f"{key}: {cells(trial)}" for key, trial in trials.items())
        )

    print("| n | optgap s | boxes | " + " | ".join(f"{name} s | nodes" for name in PEERS) + " | ratio |")
    for n in arguments.sizes:
        own = ours(n)
        peers = [solve(n, best[name], TOL, arguments.time_limit) for name, (solve, _) in PEERS.items()]
        for peer in peers:
            # The peers meet their constraints only to about 1e-6.
            if peer.value < own.lower_bound - 1e-5 or peer.lower_bound > own.value + 1e-5:
                raise SystemExit(f"the bounds disagree at n = {n}: {own} and {peer}")
        fastest = min(peers, key=lambda peer: peer.seconds)
        ratio = f"{'' if fastest.finished else 'over '}{fastest.seconds / own.seconds:,.0f}"
        print(f"| {n} | " + " | ".join(map(cells, [own, *peers])) + f" | {ratio} |", flush=True)


if __name__ == "__main__":
    main()
