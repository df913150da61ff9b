"""Boxes, seconds and memory of radar proofs against n, and the size and checking time of certificates."""

import argparse
import resource
import tempfile
from pathlib import Path

import optgap


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", type=int, nargs="*", default=list(range(6, 13)))
    parser.add_argument("--check-up-to", type=int, default=10)
    parser.add_argument("--tol", type=float, default=1e-6)
    arguments = parser.parse_args()

    print("| n | boxes | seconds | peak MB | certificate MB | seconds to check |")
    for n in arguments.sizes:
        result = optgap.prove(f"radar:{n}", tol=arguments.tol)
        if result.status != "proven":
            raise SystemExit(f"radar:{n} ended with {result.status}")
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000  # kilobytes on Linux
        checked = " | "
        if n <= arguments.check_up_to:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "proof")
                optgap.prove(f"radar:{n}", tol=arguments.tol, certificate=path)
                verdict = optgap.check(path)
                if not verdict["valid"]:
                    raise SystemExit(f"radar:{n}: {verdict['reason']}")
                checked = f"{path.stat().st_size / 1e6:.2f} | {verdict['seconds']:.3g}"
        print(f"| {n} | {result.iterations:,} | {result.seconds:.3g} | {peak:.0f} | {checked} |", flush=True)


if __name__ == "__main__":
    main()
