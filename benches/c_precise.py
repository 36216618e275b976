#!/usr/bin/env python3
"""Times arrays, finalizers and ephemerons through the C API, beside another installed release."""

import argparse
import random
import subprocess
import sys
from pathlib import Path
from statistics import median

from harness.arguments import positive
from harness.cases import BENCHES, ROOT
from harness.install import MissingPeerError, call

# Each program, its shape, and how many objects or links it makes in all.
CASES = [
    ("arrays", "short", 100_000_000),
    ("finalizers", "brief", 1_000_000),
    ("finalizers", "drained", 1_000_000),
    ("finalizers", "listed", 1_000_000),
    ("ephemerons", "ordered", 1_000_000),
    ("ephemerons", "shuffled", 1_000_000),
]
FOLDER = ROOT / "target/c_precise"


def build(name: str, header: Path, library: Path, flags: list[str]) -> Path:
    """Compiles the programs with one prefix's header and another's library, into a folder."""
    folder = FOLDER / name
    folder.mkdir(parents=True, exist_ok=True)
    flags = ["-O2", "-Wall", "-Wextra", "-Werror", "-pthread", f"-I{header}/include", *flags]
    libraries = [f"{library}/lib/libbrickyard.a", "-lm", "-ldl"]
    for program in {case[0] for case in CASES}:
        source = BENCHES / f"c/precise/{program}.c"
        call(["cc", *flags, "-o", folder / program, source, *libraries])
    return folder


def build_all(ours: Path | None, baseline: Path | None) -> dict[str, Path]:
    """The baseline's programs, the same on our library, and those that use all of our header."""
    if ours is None:
        ours = FOLDER / "prefix"
        call(["make", "-C", ROOT / "crates/brickyard-capi", "install", f"PREFIX={ours}"])
    builds = {}
    if baseline is not None:
        builds["baseline"] = build("baseline", baseline, baseline, ["-DFIRST_RELEASE"])
        builds["relinked"] = build("relinked", baseline, ours, ["-DFIRST_RELEASE"])
    return builds | {"current": build("current", ours, ours, [])}


def wall_ms(argv: list[str]) -> float:
    """Each program checks its own results, and prints its time first."""
    done = subprocess.run(argv, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"error: {' '.join(argv)} failed: {done.stderr.strip()}")
    return float(done.stdout.split()[0])


def main() -> None:
    """Prints the median times. Exits with 1 if a program cannot be built or fails."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--baseline", type=Path, help="the prefix at which a release is installed, to compare with")
    add("--prefix", type=Path, help="the prefix at which this one is (default: it is built)")
    add("--threads", type=positive, default=2, help="mutator threads (default: 2)")
    add("--runs", type=positive, default=5, help="runs of each program (default: 5)")
    add("--small", action="store_true", help="a hundredth of the size, to check the programs")
    args = parser.parse_args()
    try:
        builds = build_all(args.prefix, args.baseline)
    except MissingPeerError as error:
        sys.exit(f"error: {error}")

    print(f"| | {' | '.join(f'{name}, ms' for name in builds)} |\n|{' --- |' * (len(builds) + 1)}")
    for program, shape, count in CASES:
        arguments = [shape, str(args.threads), str(count // 100 if args.small else count)]
        times: dict[str, list[float]] = {name: [] for name in builds}
        for _ in range(args.runs):
            for name in random.sample(list(builds), len(builds)):
                times[name].append(wall_ms([str(builds[name] / program), *arguments]))
        cells = " | ".join(f"{median(runs):.0f}" for runs in times.values())
        print(f"| `{program} {shape}` | {cells} |", flush=True)


if __name__ == "__main__":
    main()
