"""Puts a generated section into a Markdown page, between two marker comments."""

from pathlib import Path

from .cases import ROOT

PERFORMANCE = ROOT / "docs/performance.md"


def write_section(page: Path, name: str, text: str) -> None:
    """Replaces what lies between the section's markers, or appends the section if it is new."""
    begin, end = f"<!-- {name}:begin -->", f"<!-- {name}:end -->"
    old = page.read_text() if page.exists() else "# Performance\n"
    before, found, rest = old.partition(begin)
    _, closed, after = rest.partition(end)
    if found and not closed:
        raise SystemExit(f"error: {page} has {begin} but no {end} after it")
    if not found:
        before, after = old + "\n", "\n"
    page.parent.mkdir(parents=True, exist_ok=True)
    page.write_text(f"{before}{begin}\n{text}\n{end}{after}")
