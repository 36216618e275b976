"""A table that holds figures against targets."""

import math
from collections.abc import Callable

from .tables import table

Figures = dict[str, float]
"""A figure for each workload on which it was measured; NaN where a run of ours failed."""


def verdict(
    what: str, target: str, figures: Figures, holds: Callable[[float], bool], *, whole: bool = True
) -> list[str]:
    """A row of a targets table, with the misses in bold. `whole`: all that it covers was run."""
    if not figures:
        return [what, target, "", "not measured"]
    shown = []
    for name, value in figures.items():
        number = "no figure" if math.isnan(value) else f"{value:.2f}".removesuffix(".00")
        text = f"{name} {number}".strip()
        shown.append(text if holds(value) else f"**{text}**")
    met = "yes" if whole else "as far as measured"
    return [what, target, ", ".join(shown), met if all(map(holds, figures.values())) else "**no**"]


def verdicts(rows: list[list[str]]) -> str:
    """The table of such rows."""
    return table(["Measure", "Target", "Measured", "Met"], rows)
