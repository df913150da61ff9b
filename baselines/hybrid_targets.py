"""How often and how soon `hybrid` reaches the records, and its median at n = 20 under a fixed budget.

OMP_NUM_THREADS=1 python baselines/hybrid_targets.py
"""

import argparse
import statistics

import optgap

_TOLERANCE = 1e-7


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs=2, default=(2, 20), metavar=("FIRST", "LAST"))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--seconds", type=float, default=5.0)
    parser.add_argument("--budget-seeds", type=int, default=25)
    parser.add_argument("--max-evals", type=int, default=150_000)
    options = parser.parse_args()

    table = optgap.records()
    table = table[table["n"].between(*options.sizes)]
    targets = dict(zip(table["problem"], table["value"], strict=True)) | {"radar-cec2011:20": 0.5}
    print("problem           target        reached  median s  slowest s  best")
    for problem, value in targets.items():
        runs = [
            optgap.solve(problem, seed=seed, time_limit=options.seconds, target=value + _TOLERANCE)
            for seed in range(options.seeds)
        ]
        reached, seconds = sum(run.status == "target" for run in runs), [run.seconds for run in runs]
        print(
            f"{problem:17} {value:.10f}  {reached:3}/{len(runs):<3}  {statistics.median(seconds):8.3f}"
            f"  {max(seconds):9.3f}  {min(run.value for run in runs):.10f}",
            flush=True,
        )

    values = [
        optgap.solve("radar:20", seed=seed, max_evals=options.max_evals).value
        for seed in range(options.budget_seeds)
    ]
    print(
        f"radar:20 with {options.max_evals:,} evaluations, gradients among them, {len(values)} seeds: "
        f"median {statistics.median(values):.4f}, best {min(values):.4f}, worst {max(values):.4f}"
    )


if __name__ == "__main__":
    main()
