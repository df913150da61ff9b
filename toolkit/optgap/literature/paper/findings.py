"""The sentences that open the paper's report, each computed from the runs."""

from collections.abc import Iterable, Sequence

import numpy as np

from optgap.literature.paper import plan, published, verdicts
from optgap.literature.paper.results import Results, Search
from optgap.literature.paper.tables import fixed
from optgap.reporting.text import counted, listed


def findings(results: Results) -> list[str]:
    return [
        _optima(results),
        _published_gaps(results),
        _spread(results),
        _advantage(results),
        misprint(results),
    ]


def warnings(results: Results) -> list[str]:
    notes = []
    if results.quick or results.seeds < plan.FULL.seeds:
        notes.append(
            f"This is a reduced run: {counted(results.seeds, 'seed')} of {results.iterations:,} MLTS "
            f"iterations and {results.sampling_seeds} of {results.points:,} Monte Carlo points, where the "
            f"full one has {plan.FULL.seeds} of {published.ITERATIONS:,} and "
            f"{plan.FULL.most_sampling_seeds} of {published.POINTS:,}. Its verdicts on these methods are "
            "not a fair test of the paper."
        )
    if len(failed := results.runs[results.runs["status"] == "failed"]):
        first = failed.iloc[0]
        notes.append(
            f"{counted(len(failed), 'run')} failed, and reached nothing. The first is {first['label']} on "
            f"{first['problem']}; runs.csv gives each cause."
        )
    return notes


def misprint(results: Results) -> str:
    enclosures = {n: results.optimum(n, "radar-misprint") for n in published.SIZES}
    proven = {n: fixed(enclosure.upper) for n, enclosure in enclosures.items() if enclosure.proven}
    against = [
        n
        for n, printed in published.OPTIMA.items()
        if verdicts.judge_optimum(printed, enclosures[n]) == verdicts.CONTRADICTED
    ]
    facts = []
    if len(set(proven.values())) == 1:
        facts.append(f"its proven minimum is {next(iter(proven.values()))} for {sizes(proven)}")
    if against:
        facts.append(f"it contradicts Table 1 for {sizes(against)}")
    if not against:
        return "These runs do not settle whether formula (3), as printed, agrees with Table 1."
    return f"Formula (3) is misprinted: as it stands, {', and '.join(facts)}. We use the corrected formula."


def sizes(values: Iterable[int]) -> str:
    ordered = sorted(values)
    unbroken = len(ordered) > 2 and ordered[-1] - ordered[0] == len(ordered) - 1
    return f"n = {ordered[0]} to {ordered[-1]}" if unbroken else f"n = {listed(ordered, len(ordered))}"


def _optima(results: Results) -> str:
    by_verdict: dict[str, list[int]] = {}
    for n, printed in published.OPTIMA.items():
        by_verdict.setdefault(verdicts.judge_optimum(printed, results.optimum(n)), []).append(n)
    parts = listed(f"{verdict} for {sizes(group)}" for verdict, group in by_verdict.items())
    beyond = [n for n in published.SIZES if n not in published.OPTIMA]
    proven, still_open = (
        [n for n in beyond if results.optimum(n).proven == wanted] for wanted in (True, False)
    )
    return (
        f"The paper's optimal values are {parts}."
        + (f" We also prove the optimum for {sizes(proven)}, which the paper left open." if proven else "")
        + (f" For {sizes(still_open)} the proof stopped short, and gives only bounds." if still_open else "")
    )


def _published_gaps(results: Results) -> str:
    gaps = {
        search.n: search.printed - search.optimum.upper for search in results.refined if search.optimum.proven
    }
    if not gaps:
        return "Without a proven optimum beyond n = 5, the gaps of Tables 3 and 4 are known only as ranges."
    above = [n for n, gap in gaps.items() if gap > published.HALF_UNIT]
    if not above:
        return f"The paper's best values (Table 4) are not above the optimum for {sizes(gaps)}."
    least, most = min(above, key=gaps.__getitem__), max(above, key=gaps.__getitem__)
    span = f"{fixed(gaps[least])} (n = {least})" + (
        f" to {fixed(gaps[most])} (n = {most})" if most != least else ""
    )
    return f"The paper's best values for {sizes(above)} (Table 4) are not optimal: their gaps are {span}."


def _spread(results: Results) -> str:
    searches = [*results.mlts, *results.refined]
    reached, typical = (
        _count(searches, kinds) for kinds in ((verdicts.TYPICAL, verdicts.REACHED), (verdicts.TYPICAL,))
    )
    last = results.mlts[-1]
    return (
        f"With {counted(results.seeds, 'seed')}, our MLTS reaches {reached} of the {len(searches)} values "
        f"that Tables 2 to 4 print for it, and a typical run reaches {typical or 'none'}. For n = {last.n} "
        f"our median is {fixed(np.median(last.values))} and our best {fixed(last.values.min())}, against "
        f"{fixed(last.printed)} in Table 3."
    )


def _advantage(results: Results) -> str:
    def where(verdict: str) -> list[int]:
        return list(results.advantages.index[results.advantages["verdict"] == verdict])

    better, worse, undecided = map(where, (verdicts.CONFIRMED, verdicts.CONTRADICTED, verdicts.UNDECIDED))
    if not better and not worse:
        return "These runs show no significant difference between MLTS and Monte Carlo at any n."
    outcomes = [
        f"{word} for {sizes(group)}" for word, group in (("better", better), ("worse", worse)) if group
    ]
    return (
        f"Against Monte Carlo with {results.points:,} points, a run of MLTS is significantly "
        f"{', and '.join(outcomes)}."
        + (f" For {sizes(undecided)} the data show no winner." if undecided else "")
    )


def _count(searches: Sequence[Search], kinds: Sequence[str]) -> int:
    return sum(search.verdict in kinds for search in searches)
