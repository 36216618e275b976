"""The comparison's section of the page, which says what was not measured too."""

from . import ours
from .groups import GROUPS, Group
from .peers import TITLES
from .results import Results
from .tables import MEASURES, side_by_side, without_limit
from .targets import APART, targets

CHART = "comparison.svg"


def report(results: Results, *, with_chart: bool) -> str:
    """The whole section, in Markdown."""
    parts = [_preface(results)]
    if with_chart:
        parts.append(f"![Each measure for each workload and collector]({CHART})")
    details = {group.title: _details(results, group) for group in GROUPS}
    for title, verdicts in targets(results).items():
        tables = details[title] if title in details else [without_limit(results)]
        parts.append(f"### {title}")
        parts += [verdicts, *filter(None, tables)] if any(tables) else ["Not measured."]
    return "\n\n".join(parts)


def _preface(results: Results) -> str:
    finished = [run for run in results.runs if not results.failure(run.collector, run.case)]
    counts = sorted({len(results.of(run.collector, run.case)) for run in finished}) or [0]
    rounds = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else str(counts[0])
    sizes = "small" if results.small else "default"
    lines = [
        f"Measured by `benches/compare.py` on {results.machine}.",
        f"Two threads and {sizes} sizes, unless a table says otherwise.",
        "Each figure is from one run; the best is bold."
        if rounds == "1"
        else f"Each figure is the median of {rounds} interleaved runs, with their range; "
        "the best is bold.",
        "A case that failed was not run again.",
    ]
    if (series := len({run.series for run in results.runs})) > 1:
        lines.append(
            f"The runs are from {series} comparisons, and were interleaved only within each. "
            f"{APART} marks a ratio between runs of different ones."
        )
    return "\n".join(lines)


def _details(results: Results, group: Group) -> list[str | None]:
    measured = group.measured(results)
    if not measured:
        return []
    ran = results.collectors(*measured)
    missing = [f"`{case.workload}`" for case in group.cases(results) if case not in measured]
    missing += [TITLES[name] for name in [ours.NAME, *group.peers] if name not in ran]
    note = f"Not measured: {', '.join(missing)}." if missing else None
    return [note, *(side_by_side(results, group, measure) for measure in MEASURES)]
