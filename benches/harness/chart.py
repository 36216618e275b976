"""The comparison as an SVG: a row of panels a case, a panel a measure, a bar a collector."""

from collections.abc import Iterator
from html import escape

from . import ours
from .cases import Case
from .groups import GROUPS
from .peers import TITLES
from .results import Results
from .tables import MEASURES, Measure

LABELS_WIDTH = 130
PANEL_WIDTH = 172
BAR_WIDTH = 120
LINE = 15
MARGIN = 12
STYLE = (
    "text{font:11px sans-serif;fill:#24292f}.head{font-weight:bold;font-size:12px}"
    ".note{fill:#6e7781;font-style:italic}.ours{fill:#c2410c}.peer{fill:#a8b3c0}"
    "line{stroke:#24292f}"
)


def _text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" class="{style}">{escape(words)}</text>'


def _panel(results: Results, case: Case, measure: Measure, x: int, top: int) -> Iterator[str]:
    """Bars at the medians, on a scale from zero to the panel's highest run; lines span the runs."""
    spreads = {
        name: results.spread(name, case, measure.figure) for name in results.collectors(case)
    }
    scale = BAR_WIDTH / (max((s.high for s in spreads.values() if s), default=0) or 1)
    yield _text(x, top, measure.title, "head")
    for row, (name, spread) in enumerate(spreads.items(), start=1):
        y = top + row * LINE
        if spread is None:
            yield _text(x, y, results.failure(name, case) or "", "note")
            continue
        style = "ours" if name == ours.NAME else "peer"
        low, high = x + spread.low * scale, x + spread.high * scale
        width = spread.median * scale
        yield f'<rect x="{x}" y="{y - 10}" width="{width:.1f}" height="12" class="{style}"/>'
        yield f'<line x1="{low:.1f}" x2="{high:.1f}" y1="{y - 4}" y2="{y - 4}"/>'
        yield _text(high + 4, y, measure.show(spread.median))


def chart(results: Results) -> str:
    """The runs under a limit."""
    parts = []
    top = MARGIN + LINE
    for case in (case for group in GROUPS for case in group.measured(results)):
        collectors = results.collectors(case)
        parts.append(_text(MARGIN, top, f"{case.workload}, {case.limit_mib} MiB", "head"))
        for row, name in enumerate(collectors, start=1):
            parts.append(_text(MARGIN, top + row * LINE, TITLES[name]))
        for column, measure in enumerate(MEASURES):
            if measure.applies_to(case.workload):
                x = MARGIN + LABELS_WIDTH + column * PANEL_WIDTH
                parts.extend(_panel(results, case, measure, x, top))
        top += (len(collectors) + 2) * LINE
    width = 2 * MARGIN + LABELS_WIDTH + len(MEASURES) * PANEL_WIDTH
    height = top + MARGIN - LINE
    caption = (
        "Shorter is better. Bars are medians; lines span all runs. Each panel has its own scale."
    )
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}">',
            f"<style>{STYLE}</style>",
            '<rect width="100%" height="100%" fill="#fff"/>',
            *parts,
            _text(MARGIN, height - MARGIN + 4, caption, "note"),
            "</svg>\n",
        ]
    )
