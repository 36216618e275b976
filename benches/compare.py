#!/usr/bin/env python3
"""Runs the workloads on Brickyard and its peers, interleaved, and reports the figures.

A whole comparison rewrites its section of docs/performance.md; a subset is only printed.
"""

import argparse
import os
import random
import sys
import time
from functools import partial
from pathlib import Path

from harness import ours
from harness.arguments import positive, some_of
from harness.cases import ROOT, WORKLOADS, Case
from harness.chart import chart
from harness.groups import GROUPS
from harness.install import MissingPeerError
from harness.measure import Launcher, Outcome, measure
from harness.page import PERFORMANCE, write_section
from harness.peers import PEERS, TITLES
from harness.report import CHART, report
from harness.results import Results, describe_machine

SCENARIOS = ["tight", "squeezed", "unlimited", "scaling"]


def parse_arguments() -> argparse.Namespace:
    """Reads the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    subsets = {"workloads": WORKLOADS, "collectors": list(TITLES), "scenarios": SCENARIOS}
    for name, choices in subsets.items():
        add(f"--{name}", type=some_of(choices), default=choices, help=", ".join(choices))
    add("--runs", type=positive, default=3, help="runs of each case (default: 3)")
    add("--minutes", type=positive, help="start no run after this long (default: no limit)")
    add("--timeout", type=positive, default=60, help="seconds allowed for a run (default: 60)")
    add("--small", action="store_true", help="use the small sizes, to check the programs")
    add("--peers-dir", type=Path, default=ROOT / "target/peers", help="where peers are installed")
    add("--binary", type=Path, help="a brickyard binary to use, instead of building one")
    add("--results", type=Path, help="where to save the raw results (default: target/comparison/)")
    add("--render", type=Path, nargs="+", metavar="RESULTS", help="merge and report; run nothing")
    add("--page", type=Path, help="the Markdown page to rewrite, even for a subset")
    args = parser.parse_args()
    if args.binary and not args.binary.is_file():
        parser.error(f"argument --binary: {args.binary} is not a file")
    whole = all(getattr(args, name) == choices for name, choices in subsets.items())
    if whole and not (args.small or args.render or args.page):
        args.page = PERFORMANCE
    return args


def prepare(args: argparse.Namespace, names: set[str]) -> dict[str, Launcher]:
    """Builds each of the named collectors that this machine can have."""
    launchers: dict[str, Launcher] = {}
    for name in sorted(names):
        if name == ours.NAME:
            launchers[name] = partial(ours.command, (args.binary or ours.build()).resolve())
            continue
        try:
            launchers[name] = PEERS[name](args.peers_dir.resolve())
        except MissingPeerError as error:
            print(f"skipping {TITLES[name]}: {error}", file=sys.stderr)
    return launchers


def plan(args: argparse.Namespace, results: Results) -> list[tuple[str, Case]]:
    """One round: ours and each group's peers under the limits, and ours alone without."""
    jobs = [
        (name, case)
        for group in GROUPS
        if group.scenario in args.scenarios
        for case in group.cases(results)
        for name in [ours.NAME, *group.peers]
    ]
    if "unlimited" in args.scenarios:
        jobs += [(ours.NAME, results.case(name)) for name in WORKLOADS]
    if "scaling" in args.scenarios:
        trees, cores = results.case("trees"), len(os.sched_getaffinity(0))
        jobs += [(ours.NAME, c) for c in [trees, *trees.scaled()] if (c.cores or 0) <= cores]
    chosen = (
        job for job in jobs if job[0] in args.collectors and job[1].workload in args.workloads
    )
    return list(dict.fromkeys(chosen))


def compare(args: argparse.Namespace) -> Results:
    """Runs the rounds, each in a new random order, and saves after every run."""
    path = args.results or ROOT / time.strftime("target/comparison/%Y%m%d-%H%M%S.json")
    results = Results(describe_machine(), args.small)
    jobs = plan(args, results)
    launchers = prepare(args, {name for name, _ in jobs})
    jobs = [job for job in jobs if job[0] in launchers]
    if not jobs:
        sys.exit("error: nothing is left to run")
    results.save(path)
    print(f"raw results go to {path}", file=sys.stderr)
    start = time.monotonic()
    for number in range(1, args.runs + 1):
        jobs = [job for job in jobs if not results.failure(*job)]
        random.shuffle(jobs)
        for index, (name, case) in enumerate(jobs, start=1):
            if args.minutes and time.monotonic() - start > 60 * args.minutes:
                print(f"stopping after {args.minutes} min", file=sys.stderr)
                return results
            run = measure(name, case, launchers[name](case), args.timeout)
            print(f"[round {number}/{args.runs}, {index}/{len(jobs)}] {run}", file=sys.stderr)
            results.runs.append(run)
            results.save(path)
    return results


def load(paths: list[Path]) -> Results:
    """The saved results, merged in the order given."""
    merged: list[Results] = []
    for path in paths:
        try:
            results = Results.load(path)
        except (KeyError, TypeError, ValueError) as error:
            sys.exit(f"error: {path} does not hold saved results: {error}")
        try:
            merged = [merged[0].merge(results) if merged else results]
        except ValueError as error:
            sys.exit(f"error: cannot merge {path}: {error}")
    return merged[0]


def main() -> int:
    """Fails if any checksum is wrong, anything crashed, or a run of ours did not finish."""
    args = parse_arguments()
    results = load(args.render) if args.render else compare(args)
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
