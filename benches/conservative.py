#!/usr/bin/env python3
"""Runs the six kernels in C on Boehm's collector and on our untyped blocks, with no limit."""

import argparse
import random
import sys
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean, median

from harness import c_api
from harness.arguments import positive
from harness.cases import BATCHED, KERNELS, ROOT, Case, standard_case
from harness.install import MissingPeerError
from harness.measure import Command, Launcher, Outcome, Run, measure
from harness.page import write_section
from harness.peers import PEERS, SOURCES, arguments

BOEHM, UNBARRIERED, BARRIERED = "Boehm", "Unbarriered", "With the barrier"
THREADS = (2, 1)

Runs = dict[tuple[str, str, int], list[Run]]
"""By collector, workload and threads."""


def build_ours(scan: str) -> Launcher:
    """The Boehm programs, with their macros turned to blocks of this scan."""
    sources = sorted(SOURCES.glob("boehm/*.c"))
    program = c_api.build(scan.lower(), sources, f"-DSCAN=BRICKYARD_SCAN_{scan}")
    return lambda case: Command([str(program), *arguments(case)])


def row(*cells: str) -> str:
    """One line of a Markdown table."""
    return f"| {' | '.join(cells)} |"


def table(runs: Runs, threads: int) -> list[str]:
    """The medians on so many threads, and their ratios beside the targets."""

    def middle(name: str, workload: str, figure: str) -> float:
        return median(run.figures[figure] for run in runs[name, workload, threads])

    def ratios(title: str, name: str, base: str, figure: str, target: str) -> str:
        each = [middle(name, it, figure) / middle(base, it, figure) for it in KERNELS]
        return row(title, *(f"{it:.2f}" for it in [*each, geometric_mean(each)]), target)

    def plain(title: str, name: str, figure: str) -> str:
        has_it = BATCHED if figure == "max_stall_ms" else KERNELS
        each = (f"{middle(name, it, figure):.0f}" if it in has_it else "" for it in KERNELS)
        return row(title, *each, "", "")

    title = f"{threads} thread{'s' * (threads != 1)}"
    return [
        row(title, *(f"`{it}`" for it in KERNELS), "geometric mean", "target"),
        row(*["---"] * (len(KERNELS) + 3)),
        plain("Boehm's wall time (ms)", BOEHM, "wall_ms"),
        ratios("Unbarriered, over that", UNBARRIERED, BOEHM, "wall_ms", "mean 0.7, each 1"),
        ratios("With the barrier, over unbarriered", BARRIERED, UNBARRIERED, "wall_ms", "1"),
        plain("Boehm's peak memory (MiB)", BOEHM, "peak_mib"),
        ratios("Unbarriered, over that", UNBARRIERED, BOEHM, "peak_mib", "1.5"),
        ratios("With the barrier, over that", BARRIERED, BOEHM, "peak_mib", ""),
        plain("Longest stall (ms): Boehm", BOEHM, "max_stall_ms"),
        plain("Unbarriered", UNBARRIERED, "max_stall_ms"),
        plain("With the barrier", BARRIERED, "max_stall_ms"),
    ]


def run_all(launchers: dict[str, Launcher], cases: list[Case], rounds: int) -> Runs:
    """Each case's collectors run side by side, in a new order each time."""
    runs: Runs = defaultdict(list)
    for case in cases * rounds:
        for name in random.sample(list(launchers), len(launchers)):
            run = measure(name, case, launchers[name](case), timeout=120)
            print(run, file=sys.stderr)
            if run.outcome is not Outcome.OK:
                sys.exit(1)
            runs[name, case.workload, case.threads].append(run)
    return runs


def main() -> None:
    """Exits with 1 if a program cannot be built, fails or gives a wrong checksum."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--runs", type=positive, default=3, help="runs on each collector (default: 3)")
    add("--small", action="store_true", help="use the small sizes, to check the programs")
    add("--peers-dir", type=Path, default=ROOT / "target/peers", help="where peers are installed")
    add("--page", type=Path, help="a Markdown page to put the tables in")
    args = parser.parse_args()
    try:
        launchers = {
            BOEHM: PEERS["boehm"](args.peers_dir.resolve()),
            UNBARRIERED: build_ours("UNBARRIERED"),
            BARRIERED: build_ours("CONSERVATIVE"),
        }
    except MissingPeerError as error:
        sys.exit(f"error: {error}")

    standard = [standard_case(workload, small=args.small) for workload in KERNELS]
    cases = [replace(case, threads=threads) for threads in THREADS for case in standard]
    runs = run_all(launchers, cases, args.runs)
    each = "one run of each" if args.runs == 1 else f"medians of {args.runs} interleaved runs"
    method = f"Measured by `benches/conservative.py`: {each}."
    text = "\n\n".join([method, *("\n".join(table(runs, threads)) for threads in THREADS)])
    print(text)
    if args.page:
        write_section(args.page, "conservative", text)


if __name__ == "__main__":
    main()
