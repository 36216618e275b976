#!/usr/bin/env python3
"""Compares the `tree_walker` example with its twin on `Rc`: lines, and time on one thread."""

import argparse
import random
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

from harness.arguments import positive
from harness.cases import BENCHES, ROOT

TARGET_LINES = 1.25
TARGET_TIME = 0.75
SOURCES = {
    "tree_walker": ROOT / "crates/brickyard/examples/tree_walker",
    "rc_tree_walker": BENCHES / "examples/rc_tree_walker",
}


def lines(folder: Path) -> int:
    """Leaves out the parser, which the two share."""
    files = (file for file in folder.glob("*.rs") if file.name != "syntax.rs")
    return sum(len(file.read_text().splitlines()) for file in files)


def main() -> None:
    """Exits with 1 if the two disagree or a target is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--runs", type=positive, default=9, help="runs of each (default: 9)")
    add("--rounds", type=positive, default=1000, help="rounds of the program (default: 1000)")
    add("--no-build", action="store_true", help="use the programs as they were last built")
    args = parser.parse_args()
    if not args.no_build:
        build = ["cargo", "build", "--release", "-p", "brickyard", "-p", "brickyard-benches"]
        subprocess.run([*build, *(f"--example={name}" for name in SOURCES)], cwd=ROOT, check=True)

    seconds: dict[str, list[float]] = {name: [] for name in SOURCES}
    outputs = set()
    for _ in range(args.runs):
        for name in random.sample(list(SOURCES), len(SOURCES)):
            command = [str(ROOT / "target/release/examples" / name), str(args.rounds), "1"]
            start = time.perf_counter()
            outputs.add(subprocess.check_output(command))
            seconds[name].append(time.perf_counter() - start)
    if len(outputs) != 1:
        sys.exit(f"error: the results differ: {outputs}")

    ours, twin = (lines(folder) for folder in SOURCES.values())
    our_time, twin_time = (median(runs) for runs in seconds.values())
    print("| | Brickyard | Rc | ratio | target |\n| --- | --- | --- | --- | --- |")
    print(f"| lines | {ours} | {twin} | {ours / twin:.2f} | {TARGET_LINES} |")
    ratio = our_time / twin_time
    print(f"| seconds | {our_time:.2f} | {twin_time:.2f} | {ratio:.2f} | {TARGET_TIME} |")
    sys.exit(ours / twin > TARGET_LINES or ratio > TARGET_TIME)


if __name__ == "__main__":
    main()
