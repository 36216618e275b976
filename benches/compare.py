#!/usr/bin/env python3
"""Runs the six workloads on Brickyard and its peers, interleaved, and reports the figures.

A whole comparison rewrites its section of docs/performance.md; a subset is only printed.
"""

import argparse
import random
import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

from harness import ours
from harness.arguments import positive, some_of
from harness.cases import ROOT, WORKLOADS, Case
from harness.chart import chart
from harness.install import MissingPeerError
from harness.measure import Launcher, Outcome, measure
from harness.page import PERFORMANCE, write_section
from harness.peers import PEERS, TITLES
from harness.results import Results, describe_machine
from harness.tables import MEASURES, SCALING_THREADS, side_by_side, without_limit
from harness.targets import targets

SCENARIOS = ["tight", "unlimited", "scaling"]
CHART = "comparison.svg"


def parse_arguments() -> argparse.Namespace:
    """Reads the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    subsets = {"workloads": WORKLOADS, "collectors": list(TITLES), "scenarios": SCENARIOS}
    for name, choices in subsets.items():
        add(f"--{name}", type=some_of(choices), default=choices, help=", ".join(choices))
    add("--runs", type=positive, default=3, help="runs of each case (default: 3)")
    add("--timeout", type=positive, default=60, help="seconds allowed for a run (default: 60)")
    add("--small", action="store_true", help="use the small sizes, to check the programs")
    add("--peers-dir", type=Path, default=ROOT / "target/peers", help="where peers are installed")
    add("--binary", type=Path, help="a brickyard binary to use, instead of building one")
    add("--results", type=Path, help="where to save the raw results (default: target/comparison/)")
    add("--render", type=Path, metavar="RESULTS", help="report saved results; run nothing")
    add("--page", type=Path, help="the Markdown page to rewrite, even for a subset")
    args = parser.parse_args()
    if args.binary and not args.binary.is_file():
        parser.error(f"argument --binary: {args.binary} is not a file")
    whole = all(getattr(args, name) == choices for name, choices in subsets.items())
    if whole and not (args.small or args.render or args.page):
        args.page = PERFORMANCE
    return args


def prepare(args: argparse.Namespace) -> dict[str, Launcher]:
    """Builds every chosen collector that this machine can have."""
    launchers: dict[str, Launcher] = {}
    for name in args.collectors:
        if name == ours.NAME:
            launchers[name] = partial(ours.command, (args.binary or ours.build()).resolve())
            continue
        try:
            launchers[name] = PEERS[name](args.peers_dir.resolve())
        except MissingPeerError as error:
            print(f"skipping {TITLES[name]}: {error}", file=sys.stderr)
    return launchers


def plan(args: argparse.Namespace, results: Results, names: list[str]) -> list[tuple[str, Case]]:
    """One round: every collector under the tight limits, and ours alone without."""
    jobs = []
    for case in map(results.case, args.workloads):
        if "tight" in args.scenarios:
            jobs += [(name, case.tight()) for name in names]
        if "unlimited" in args.scenarios:
            jobs.append((ours.NAME, case))
        if "scaling" in args.scenarios and case.workload == "trees":
            jobs += [(ours.NAME, replace(case, threads=threads)) for threads in SCALING_THREADS]
    return [job for job in dict.fromkeys(jobs) if job[0] in names]


def compare(args: argparse.Namespace) -> Results:
    """Runs the rounds, each in a new random order, and saves after every run."""
    path = args.results or ROOT / time.strftime("target/comparison/%Y%m%d-%H%M%S.json")
    results = Results(describe_machine(), args.small)
    launchers = prepare(args)
    jobs = plan(args, results, list(launchers))
    if not jobs:
        sys.exit("error: nothing is left to run")
    results.save(path)
    print(f"raw results go to {path}", file=sys.stderr)
    for number in range(1, args.runs + 1):
        jobs = [job for job in jobs if not results.failure(*job)]
        random.shuffle(jobs)
        for index, (name, case) in enumerate(jobs, start=1):
            run = measure(name, case, launchers[name](case), args.timeout)
            print(f"[round {number}/{args.runs}, {index}/{len(jobs)}] {run}", file=sys.stderr)
            results.runs.append(run)
            results.save(path)
    return results


def report(results: Results, *, with_chart: bool) -> str:
    """The whole section, in Markdown."""
    rounds = max((len(results.of(run.collector, run.case)) for run in results.runs), default=0)
    sizes = "small" if results.small else "default"
    preface = (
        f"Measured by `benches/compare.py` on {results.machine}.\n"
        f"Two threads, {sizes} sizes and tight limits, unless a table says otherwise.\n"
        f"Each figure is the median of {rounds} interleaved runs, with their range; "
        "the best is bold.\nA case that failed was not run again."
    )
    parts = [preface]
    if with_chart:
        parts.append(f"![Each measure for each workload and collector]({CHART})")
    sections = {
        "Targets": targets(results),
        **{measure.title: side_by_side(results, measure) for measure in MEASURES},
        "Brickyard with no limit": without_limit(results),
    }
    parts += [f"### {title}\n\n{table}" for title, table in sections.items() if table]
    return "\n\n".join(parts)


def main() -> int:
    """Fails if any checksum is wrong, anything crashed, or a run of ours did not finish."""
    args = parse_arguments()
    if args.render:
        try:
            results = Results.load(args.render)
        except (KeyError, TypeError, ValueError) as error:
            sys.exit(f"error: {args.render} does not hold saved results: {error}")
    else:
        results = compare(args)
    print(report(results, with_chart=False))
    if args.page:
        write_section(args.page, "comparison", report(results, with_chart=True))
        args.page.with_name(CHART).write_text(chart(results))
    faults = [
        run
        for run in results.runs
        if run.outcome in (Outcome.WRONG_CHECKSUM, Outcome.CRASHED)
        or (run.collector == ours.NAME and run.outcome is not Outcome.OK)
    ]
    for run in faults:
        print(f"error: {run}", file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except OSError as failure:
        sys.exit(f"error: {failure}")
