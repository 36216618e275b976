"""Holds the medians of a comparison against the project's targets."""

import math
import statistics
from collections.abc import Iterator
from dataclasses import dataclass, field

from . import ours
from .cases import KERNELS, LIVE_MIB, TIGHT_LIMIT_MIB, Case
from .groups import SQUEEZED_SERVERS, TIGHT_KERNELS, TIGHT_SERVERS, Group
from .results import Results
from .tables import LONGEST_STALL, PEAK, STALLED, WALL, Measure
from .verdicts import Figures, verdict, verdicts

APART = "\N{DAGGER}"
"""Marks a ratio whose two sides were not measured in the same comparison."""

# For each limit: wall time's geometric mean, wall time on any one workload, and the longest stall.
SERVER_BOUNDS = ((TIGHT_SERVERS, 0.8, 1.15, 20), (SQUEEZED_SERVERS, 1.0, 1.5, 30))


@dataclass
class _Found:
    """The figures for one target, and whether all that it covers was run."""

    figures: Figures = field(default_factory=dict)
    whole: bool = True

    def mean(self) -> "_Found":
        values = list(self.figures.values())
        if not values:
            return self
        mean = (
            statistics.geometric_mean(values) if all(v > 0 for v in values) else math.prod(values)
        )
        label = APART if any(APART in name for name in self.figures) else ""
        return _Found({label: mean}, self.whole)

    def at_most(self, what: str, bound: float) -> list[str]:
        target = f"at most {bound:g}"
        return verdict(what, target, self.figures, lambda x: x <= bound, whole=self.whole)


def targets(results: Results) -> dict[str, str]:
    """For each part of the page, by its title: the targets, the figures, and whether they hold."""
    rows = {TIGHT_KERNELS.title: _kernel_rows(results)}
    rows |= {bounds[0].title: _server_rows(results, *bounds) for bounds in SERVER_BOUNDS}
    rows["No limit"] = _unlimited_rows(results)
    return {title: verdicts(list(part)) for title, part in rows.items()}


def _ours(results: Results, case: Case, measure: Measure) -> float | None:
    if results.failure(ours.NAME, case):
        return math.nan
    spread = results.spread(ours.NAME, case, measure.figure)
    return spread.median if spread else None


def _ratio(mine: float, theirs: float) -> float:
    if theirs == 0:
        return 1 if mine == 0 else mine * math.inf
    return mine / theirs


def _against(results: Results, group: Group, peers: list[str], measure: Measure) -> _Found:
    """Ours over the best of the peers, on each workload that one of them finishes."""
    found = _Found()
    for case in (case for case in group.cases(results) if measure.applies_to(case.workload)):
        found.whole &= all(results.of(name, case) for name in [ours.NAME, *peers])
        mine = _ours(results, case, measure)
        theirs = [s.median for peer in peers if (s := results.spread(peer, case, measure.figure))]
        if mine is not None and theirs:
            together = results.interleaved(*((name, case) for name in [ours.NAME, *peers]))
            found.figures[case.workload + ("" if together else APART)] = _ratio(mine, min(theirs))
    return found


def _own(results: Results, cases: list[Case], measure: Measure) -> _Found:
    medians = {case.workload: _ours(results, case, measure) for case in cases}
    figures = {name: median for name, median in medians.items() if median is not None}
    return _Found(figures, len(figures) == len(cases))


def _over_limit(results: Results, group: Group) -> list[str]:
    limits = {case.workload: case.limit_mib or 0 for case in group.cases(results)}
    peaks = _own(results, group.cases(results), PEAK)
    over = {name: peak - limits[name] for name, peak in peaks.figures.items()}
    return _Found(over, peaks.whole).at_most("Peak memory less the limit (MiB)", 16)


def _peaks_over(results: Results, sizes: dict[str, int]) -> _Found:
    peaks = _own(results, list(map(results.case, sizes)), PEAK)
    return _Found({name: peak / sizes[name] for name, peak in peaks.figures.items()}, peaks.whole)


def _time_ratio(results: Results, above: Case, below: Case) -> Figures:
    first, second = _ours(results, above, WALL), _ours(results, below, WALL)
    label = "" if results.interleaved((ours.NAME, above), (ours.NAME, below)) else APART
    return {} if first is None or second is None else {label: _ratio(first, second)}


def _kernel_rows(results: Results) -> Iterator[list[str]]:
    group = TIGHT_KERNELS
    fastest = _against(results, group, group.peers, WALL)
    yield _against(results, group, ["dotnet"], WALL).at_most("Wall time over .NET's", 0.7)
    yield fastest.at_most("Wall time over the fastest peer's", 1.1)
    yield fastest.mean().at_most("The same, geometric mean", 0.55)
    yield _against(results, group, ["go"], LONGEST_STALL).at_most("Longest stall over Go's", 1)
    yield _against(results, group, ["go"], STALLED).at_most("Total stalled time over Go's", 2)
    yield _over_limit(results, group)


def _server_rows(
    results: Results, group: Group, mean: float, worst: float, stall_ms: float
) -> Iterator[list[str]]:
    fastest = _against(results, group, group.peers, WALL)
    stalled = _against(results, group, group.peers, STALLED)
    yield fastest.at_most("Wall time over the fastest peer's", worst)
    yield fastest.mean().at_most("The same, geometric mean", mean)
    yield _own(results, group.cases(results), LONGEST_STALL).at_most(LONGEST_STALL.title, stall_ms)
    yield stalled.mean().at_most("Total stalled time over the best peer's, geometric mean", 1)
    yield _over_limit(results, group)


def _unlimited_rows(results: Results) -> Iterator[list[str]]:
    limits = {name: TIGHT_LIMIT_MIB[name] for name in KERNELS}
    yield _peaks_over(results, limits).at_most("Peak memory over the tight limit", 1.25)
    yield _peaks_over(results, LIVE_MIB).at_most("Peak memory over the live data", 2.2)
    trees = results.case("trees")
    one_core, two_cores, many_threads = trees.scaled()
    speedup = _time_ratio(results, one_core, two_cores)
    yield verdict("`trees`: time on 1 core over 2", "at least 1.7", speedup, lambda x: x >= 1.7)
    crowded = _Found(_time_ratio(results, many_threads, trees))
    yield crowded.at_most("`trees`: time on 32 threads over 2", 1.3)
