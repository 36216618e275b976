#!/usr/bin/env python3
"""Runs gcbench in C on Brickyard and on the Boehm collector, interleaved, under the tight limit."""

import argparse
import sys
from pathlib import Path
from statistics import median

from harness import c_api
from harness.arguments import positive
from harness.cases import BENCHES, ROOT, Case, standard_case
from harness.install import MissingPeerError
from harness.measure import Command, Launcher, Outcome, Run, measure
from harness.peers import PEERS

TARGET_RATIO = 0.6


def build_ours() -> Launcher:
    """The program in C, with precise layouts."""
    program = c_api.build("gcbench", [BENCHES / "c/gcbench.c"])

    def launch(case: Case) -> Command:
        argv = [str(program), *map(str, (case.threads, case.size, case.ops))]
        return Command(argv, {"BRICKYARD_HEAP_LIMIT": f"{case.limit_mib}M"})

    return launch


def report(runs: dict[str, list[Run]]) -> None:
    """Prints each collector's medians, and the ratio of their wall times."""

    def middle(name: str, figure: str) -> float:
        return median(run.figures[figure] for run in runs[name])

    print("| collector | wall, s | CPU, s | peak, MiB |\n| --- | --- | --- | --- |")
    for name in runs:
        wall, cpu = middle(name, "wall_ms") / 1000, middle(name, "cpu_ms") / 1000
        print(f"| {name} | {wall:.2f} | {cpu:.2f} | {middle(name, 'peak_mib'):.0f} |")
    ratio = middle("Brickyard", "wall_ms") / middle("Boehm", "wall_ms")
    print(f"\nBrickyard takes {ratio:.2f} times as long; the target is at most {TARGET_RATIO}.")


def main() -> None:
    """Exits with 1 if a program cannot be built, fails or gives a wrong checksum."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--runs", type=positive, default=5, help="runs on each collector (default: 5)")
    add("--timeout", type=positive, default=60, help="seconds allowed for a run (default: 60)")
    add("--small", action="store_true", help="use the small size, to check the programs")
    add("--peers-dir", type=Path, default=ROOT / "target/peers", help="where peers are installed")
    args = parser.parse_args()
    try:
        launchers = {"Brickyard": build_ours(), "Boehm": PEERS["boehm"](args.peers_dir.resolve())}
    except MissingPeerError as error:
        sys.exit(f"error: {error}")

    case = standard_case("gcbench", small=args.small).tight()
    runs: dict[str, list[Run]] = {name: [] for name in launchers}
    for _ in range(args.runs):
        for name, launch in launchers.items():
            run = measure(name, case, launch(case), args.timeout)
            print(run, file=sys.stderr)
            if run.outcome is not Outcome.OK:
                sys.exit(1)
            runs[name].append(run)
    report(runs)


if __name__ == "__main__":
    main()
