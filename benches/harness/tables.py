"""The comparison's figures as Markdown tables."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from . import ours
from .cases import BATCHED, Case
from .groups import Group
from .peers import TITLES
from .results import Results


@dataclass(frozen=True)
class Measure:
    """A figure that is reported, and how to show it."""

    figure: str
    title: str
    divisor: int = 1
    needs_batches: bool = False

    def applies_to(self, workload: str) -> bool:
        """Only the workloads with batches report stalls."""
        return workload in BATCHED or not self.needs_batches

    def show(self, value: float) -> str:
        """The value in the title's unit, with no more digits than are useful."""
        value /= self.divisor
        if self.divisor > 1:
            return f"{value:.2f}"
        return f"{value:.1f}" if value < 10 else f"{value:.0f}"


WALL = Measure("wall_ms", "Wall time (s)", 1000)
CPU = Measure("cpu_ms", "CPU time (s)", 1000)
PEAK = Measure("peak_mib", "Peak memory (MiB)")
LONGEST_STALL = Measure("max_stall_ms", "Longest stall (ms)", needs_batches=True)
STALLED = Measure("stalled_ms", "Total stalled (ms)", needs_batches=True)
MEASURES = (WALL, CPU, PEAK, LONGEST_STALL, STALLED)


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A Markdown table."""
    return "\n".join(f"| {' | '.join(row)} |" for row in [head, ["---"] * len(head), *rows])


def _cell(results: Results, collector: str, case: Case, measure: Measure, best: bool) -> str:
    spread = results.spread(collector, case, measure.figure)
    failure = results.failure(collector, case)
    if spread is None:
        return str(failure or "not measured") if measure.applies_to(case.workload) else ""
    text = measure.show(spread.median)
    if best:
        text = f"**{text}**"
    if len(results.of(collector, case)) > 1:
        text += f" ({measure.show(spread.low)}\N{EN DASH}{measure.show(spread.high)})"
    return f"{text}, then {failure}" if failure else text


def _best(results: Results, case: Case, measure: Measure) -> str | None:
    medians = {
        name: spread.median
        for name in results.collectors(case)
        if (spread := results.spread(name, case, measure.figure))
        and not results.failure(name, case)
    }
    return (
        min(medians, key=medians.__getitem__)
        if len(results.collectors(case)) > 1 and medians
        else None
    )


def side_by_side(results: Results, group: Group, measure: Measure) -> str | None:
    """One measure of one group: a row a collector, a column a workload."""
    cases = [case for case in group.measured(results) if measure.applies_to(case.workload)]
    if not cases:
        return None
    rows = [
        [TITLES[name]]
        + [_cell(results, name, c, measure, _best(results, c, measure) == name) for c in cases]
        for name in results.collectors(*cases)
    ]
    if measure is PEAK:
        rows.append(["*heap limit*", *(f"*{case.limit_mib}*" for case in cases)])
    return table([measure.title, *(f"`{case.workload}`" for case in cases)], rows)


def without_limit(results: Results) -> str | None:
    """Our runs with no heap limit, those of the scaling included."""
    cases = [results.case(name) for name in results.workloads()]
    rows = [
        [f"`{case.workload}`", str(case.threads), str(case.cores or "all")]
        + [_cell(results, ours.NAME, case, measure, best=False) for measure in MEASURES]
        for plain in cases
        for case in [plain, *plain.scaled()]
        if results.of(ours.NAME, case)
    ]
    head = ["", "Threads", "Cores", *(measure.title for measure in MEASURES)]
    return table(head, rows) if rows else None
