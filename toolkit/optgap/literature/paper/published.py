"""The numbers that the paper prints, by n."""

CITATION = (
    "V. V. Kovačević-Vujčić, M. M. Čangalović, M. D. Ašić, L. Ivanović and M. Dražić, TABU search "
    "methodology in global optimization, Computers and Mathematics with Applications 37 (1999) 125-133"
)
SIZES = range(2, 11)
DECIMALS = 4
HALF_UNIT = 0.5 * 10**-DECIMALS
ITERATIONS = 10_000
POINTS = 10_000_000

# Table 1
OPTIMA = {2: 0.3852, 3: 0.2610, 4: 0.0560, 5: 0.3371}
COVERING_ITERATIONS = {2: 486, 3: 624, 4: 8321, 5: 97496}
COVERING_SUBREGIONS = {2: 30, 3: 29, 4: 388, 5: 3768}

# Tables 2 and 3
MLTS = dict(zip(SIZES, (0.3852, 0.2610, 0.0599, 0.3418, 0.4603, 0.4985, 0.4288, 0.3820, 0.4615), strict=True))
BEST_ITERATIONS = dict(zip(SIZES, (7581, 5280, 2839, 3123, 5307, 1919, 7385, 7297, 7175), strict=True))
MONTE_CARLO = dict(
    zip(SIZES, (0.3857, 0.2687, 0.0823, 0.3988, 0.5000, 0.6772, 0.6179, 0.8802, 0.9106), strict=True)
)

# Table 4
REFINED = {6: 0.4588, 7: 0.4976, 8: 0.3871, 9: 0.3492, 10: 0.4342}
REFINE_ITERATIONS = 500

# The text of section 5
ACCURATE_DECIMALS = {2: 4, 3: 4, 4: 2, 5: 2}
LARGER_FIRST_STEP_VALUE = 0.6412
LARGER_FIRST_STEP = {"steps": [0.02, 0.2, 2.5]}
RETUNED_VALUE = 0.3494
RETUNED = {
    "steps": [0.02, 0.2, 4.0],
    "cube_sizes": [0.01, 0.1, 1.25],
    "periods": [4, 999, ITERATIONS],
    "list_lengths": [200, 100, 50],
}


def points_per_step(n: int) -> int:
    """What the paper takes one MLTS step to cost, in Monte Carlo points."""
    return 5 * n + 10
