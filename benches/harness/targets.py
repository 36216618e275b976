"""Holds the medians of one comparison against the project's targets."""

import math
import statistics
from collections.abc import Callable, Iterator
from dataclasses import replace

from . import ours
from .cases import TIGHT_LIMIT_MIB, Case
from .peers import PEERS
from .results import Results
from .tables import LONGEST_STALL, PEAK, STALLED, WALL, Measure, table

Figures = dict[str, float]
"""A figure for each workload on which it was measured; NaN where a run of ours failed."""


def verdict(what: str, target: str, figures: Figures, holds: Callable[[float], bool]) -> list[str]:
    """A row of a targets table, with the misses in bold."""
    if not figures:
        return [what, target, "", "not measured"]
    shown = []
    for name, value in figures.items():
        number = "no figure" if math.isnan(value) else f"{value:.2f}".removesuffix(".00")
        text = f"{name} {number}".strip()
        shown.append(text if holds(value) else f"**{text}**")
    return [
        what,
        target,
        ", ".join(shown),
        "yes" if all(map(holds, figures.values())) else "**no**",
    ]


def verdicts(rows: list[list[str]]) -> str:
    """The table of such rows."""
    return table(["Measure", "Target", "Measured", "Met"], rows)


def targets(results: Results) -> str:
    """The targets, what was measured for each, and whether it is met."""
    return verdicts(list(_rows(results)))


def _ours(results: Results, case: Case, measure: Measure) -> float | None:
    if results.failure(ours.NAME, case):
        return math.nan
    spread = results.spread(ours.NAME, case, measure.figure)
    return spread.median if spread else None


def _ratio(mine: float, theirs: float) -> float:
    if theirs == 0:
        return 1 if mine == 0 else mine * math.inf
    return mine / theirs


def _against(results: Results, peers: list[str], measure: Measure) -> Figures:
    """Ours over the best of the peers, on each workload that one of them finishes."""
    ratios = {}
    for workload in filter(measure.applies_to, results.workloads()):
        case = results.case(workload).tight()
        mine = _ours(results, case, measure)
        theirs = [s.median for peer in peers if (s := results.spread(peer, case, measure.figure))]
        if mine is not None and theirs:
            ratios[workload] = _ratio(mine, min(theirs))
    return ratios


def _peaks(results: Results, *, tight: bool) -> Figures:
    cases = [results.case(name) for name in results.workloads()]
    peaks = {c.workload: _ours(results, c.tight() if tight else c, PEAK) for c in cases}
    return {name: peak for name, peak in peaks.items() if peak is not None}


def _trees_ratio(results: Results, threads: int) -> Figures:
    """The time of `trees` on so many threads over its time on two."""
    base = results.case("trees")
    other, two = _ours(results, replace(base, threads=threads), WALL), _ours(results, base, WALL)
    return {} if other is None or two is None else {"": _ratio(other, two)}


def _rows(results: Results) -> Iterator[list[str]]:
    def at_most(what: str, bound: float, figures: Figures) -> list[str]:
        return verdict(what, f"at most {bound:g}", figures, lambda value: value <= bound)

    fastest = _against(results, list(PEERS), WALL)
    mean = {"": math.exp(statistics.fmean(map(math.log, fastest.values())))} if fastest else {}
    over = {n: peak - TIGHT_LIMIT_MIB[n] for n, peak in _peaks(results, tight=True).items()}
    free = {n: peak / TIGHT_LIMIT_MIB[n] for n, peak in _peaks(results, tight=False).items()}

    yield at_most("Wall time over .NET's", 0.7, _against(results, ["dotnet"], WALL))
    yield at_most("Wall time over the fastest peer's", 1.25, fastest)
    yield at_most("The same, geometric mean", 0.9, mean)
    yield at_most("Longest stall over Go's", 1, _against(results, ["go"], LONGEST_STALL))
    yield at_most("Total stalled time over Go's", 2, _against(results, ["go"], STALLED))
    yield at_most("Peak memory less the limit (MiB)", 16, over)
    yield at_most("Peak memory with no limit, over the tight limit", 1.25, free)
    speedup = _trees_ratio(results, 1)
    yield verdict("`trees`: time on 1 thread over 2", "at least 1.7", speedup, lambda x: x >= 1.7)
    yield at_most("`trees`: time on 32 threads over 2", 1.3, _trees_ratio(results, 32))
