#!/usr/bin/env python3
"""Runs Debian's Guile, Crystal, ECL, Neko and w3m on Brickyard's libgc.so.1 and on Debian's own."""

import argparse
import os
import random
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean, median

from harness.arguments import positive
from harness.cases import BENCHES, ROOT

SOURCES = BENCHES / "runtimes"
BUILT = ROOT / "target/runtimes"
PACKAGES = "guile-3.0 crystal ecl neko w3m libgc-dev time"
FULL_SIZE = 50
START_UPS = 15
TIMEOUT_SECONDS = 300

Environment = dict[str, str]


@dataclass(frozen=True)
class Program:
    name: str
    argv: list[str]

    @property
    def is_trivial(self) -> bool:
        return self.name.endswith("nothing")


@dataclass(frozen=True)
class Run:
    output: bytes
    seconds: float
    peak_mib: float


def run(argv: list[str], environment: Environment, *, weighs: bool = False) -> Run:
    """Exits unless it succeeds. A child of ours would inherit our peak, so `time` takes that."""
    peak = BUILT / "peak"
    command = ["time", "-f", "%M", "-o", str(peak), *argv] if weighs else argv
    environment = {**os.environ, "XDG_CACHE_HOME": str(BUILT), **environment}
    began = time.perf_counter()
    done = subprocess.run(
        command,
        cwd=BUILT,
        env=environment,
        capture_output=True,
        timeout=TIMEOUT_SECONDS,
        check=False,
    )
    seconds = time.perf_counter() - began
    if done.returncode != 0:
        complaint = done.stderr.decode(errors="replace")
        sys.exit(f"error: {' '.join(argv)} ended with {done.returncode}\n{complaint}")
    return Run(done.stdout, seconds, int(peak.read_text()) / 1024 if weighs else 0)


def page(kind: str, size: int) -> str:
    """Writes a page for w3m, and returns its name."""
    words = random.Random(size)

    def text(count: int) -> str:
        return " ".join(f"w{words.randrange(10 ** words.randint(1, 6))}" for _ in range(count))

    def part(number: int) -> str:
        if kind == "tables":
            row = "<tr>" + "".join(f"<td>{text(3)} <b>{text(1)}</b></td>" for _ in range(5))
            return f"<h2>{number}</h2><table border=1>{row * 12}</table>"
        items = "".join(f"<li><a href='#{number}'>{text(4)}</a> {text(20)}" for _ in range(12))
        return f"<p>{text(200)} &amp; <i>{text(9)}</i></p><ul>{items}</ul>"

    parts = {"tables": 6 * size, "text": 20 * size, "nothing": 0}[kind]
    (BUILT / f"{kind}.html").write_text(f"<html>{''.join(map(part, range(parts)))}</html>")
    return f"{kind}.html"


def build(size: int, *, optimises: bool, environment: Environment) -> list[Program]:
    """Compiles the programs that have changed, and lists them all."""
    BUILT.mkdir(parents=True, exist_ok=True)

    def made(name: str, source: str, *command: str) -> str:
        path = BUILT / name
        if not path.exists() or path.stat().st_mtime < (SOURCES / source).stat().st_mtime:
            shutil.copy(SOURCES / source, BUILT)
            run(list(command), environment)
        return str(path)

    def crystal(name: str, *flags: str) -> list[str]:
        name, flags = (name, (*flags, "--release")) if optimises else (f"{name}-debug", flags)
        command = ["crystal", "build", "--no-debug", *flags, "-o", name, "crystal.cr"]
        return [made(name, "crystal.cr", *command)]

    to_bytecode = '(compile-file "guile.scm" #:output-file "guile.go")'
    scheme = made(
        "guile.go", "guile.scm", "guile", "-c", f"(use-modules (system base compile)) {to_bytecode}"
    )
    to_c = '(ext:quit (if (compile-file "ecl.lisp") 0 1))'
    lisp = made("ecl.fas", "ecl.lisp", "ecl", "--norc", "--eval", to_c)
    threaded = crystal("crystal-threads", "-Dpreview_mt")
    runtimes = [
        (
            "guile",
            ["guile", "-c", f'(load-compiled "{scheme}")'],
            "trees tables threads weak nothing",
        ),
        (
            "crystal",
            crystal("crystal-single") if optimises else threaded,
            "trees documents fibers nothing",
        ),
        ("crystal threaded", threaded, "fibers" if optimises else ""),
        ("ecl", ["ecl", "--norc", "--shell", lisp], "trees tables threads nothing"),
        (
            "neko",
            ["neko", made("neko.n", "neko.neko", "nekoc", "neko.neko")],
            "trees tables threads nothing",
        ),
    ]
    programs = [
        Program(f"{runtime} {workload}", [*argv, workload, str(size)])
        for runtime, argv, workloads in runtimes
        for workload in workloads.split()
    ]
    if optimises:
        programs.append(
            Program(
                "crystal compiler", ["crystal", "build", "--no-codegen", "-o", "none", "crystal.cr"]
            )
        )
    w3m = ["w3m", "-dump", "-cols", "100"]
    kinds = ("tables", "text", "nothing")
    return programs + [Program(f"w3m {kind}", [*w3m, page(kind, size)]) for kind in kinds]


def check(programs: list[Program], ours: Environment) -> None:
    """Each must print what it does on libgc, also with very frequent collections, and log them."""
    log = BUILT / "gc.jsonl"
    often = {**ours, "BRICKYARD_GEN0_SIZE": "128K", "BRICKYARD_LOG": str(log)}
    for program in (program for program in programs if not program.is_trivial):
        log.unlink(missing_ok=True)
        # On libgc, a collection while one of Guile's threads grows its stack can crash it.
        theirs = {"GC_DONT_GC": "1"} if program.name == "guile threads" else {}
        outputs = {run(program.argv, environment).output for environment in (theirs, ours, often)}
        collections = log.read_text().count('"old_budget"') if log.exists() else 0
        if len(outputs) != 1 or b"" in outputs:
            sys.exit(f"error: {program.name} has printed nothing, or not what it does on libgc")
        if collections < 5:
            sys.exit(f"error: {program.name} has logged only {collections} collections")
        print(f"{program.name}: the same output, through {collections} collections", flush=True)


def interleaved(program: Program, ours: Environment, count: int) -> list[list[Run]]:
    """The runs on libgc, and those on Brickyard."""
    runs: list[list[Run]] = [[], []]
    for _ in range(count):
        for side in random.sample([0, 1], 2):
            runs[side].append(
                run(program.argv, ours if side else {}, weighs=not program.is_trivial)
            )
    if len({run.output for side in runs for run in side}) != 1:
        sys.exit(f"error: {program.name} has not always printed the same")
    return runs


def compare(programs: list[Program], ours: Environment, count: int) -> None:
    print("| program | libgc, s | time | libgc, MiB | memory |\n| --- | --- | --- | --- | --- |")
    ratios = []
    for program in (program for program in programs if not program.is_trivial):
        runs = interleaved(program, ours, count)
        seconds = [median(run.seconds for run in side) for side in runs]
        peaks = [median(run.peak_mib for run in side) for side in runs]
        ratios.append(seconds[1] / seconds[0])
        figures = (
            f"{seconds[0]:.2f} | {ratios[-1]:.2f} | {peaks[0]:.0f} | {peaks[1] / peaks[0]:.2f}"
        )
        print(f"| {program.name} | {figures} |", flush=True)
    if ratios:
        print(f"\nThe geometric mean of the times is {geometric_mean(ratios):.2f}.\n")
    for program in (program for program in programs if program.is_trivial):
        runs = interleaved(program, ours, count * START_UPS)
        theirs, mine = (1000 * median(run.seconds for run in side) for side in runs)
        print(f"{program.name}: {theirs:.1f} ms on libgc, {mine - theirs:+.2f} ms on Brickyard")


def main() -> None:
    """Exits with 1 if a program fails, or does not print the same on both."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--runs", type=positive, default=5, help="runs on each collector (default: 5)")
    add("--only", default="", help="only the programs whose names contain this")
    add("--check", action="store_true", help="compare small runs' output, and measure nothing")
    add("--library", type=Path, help="the folder of our libgc.so.1 (default: build and install it)")
    args = parser.parse_args()
    for command in ("guile", "crystal", "ecl", "neko", "w3m", "time"):
        if not shutil.which(command):
            sys.exit(f"error: there is no {command}; try `apt-get install {PACKAGES}`")
    if not args.library:
        make = ["make", "-sC", f"{ROOT}/crates/brickyard-libgc", "install", f"PREFIX={BUILT}"]
        if subprocess.run(make, check=False).returncode != 0:
            sys.exit("error: the library could not be built")
    folder = (args.library or BUILT / "lib/brickyard").resolve()
    if not (folder / "libgc.so.1").exists():
        sys.exit(f"error: there is no libgc.so.1 in {folder}")
    ours = {"LD_LIBRARY_PATH": str(folder)}
    # The compilers are programs to check too.
    size, environment = (2, ours) if args.check else (FULL_SIZE, {})
    programs = build(size, optimises=not args.check, environment=environment)
    programs = [program for program in programs if args.only in program.name]
    if not programs:
        sys.exit(f"error: no program's name contains {args.only!r}")
    if args.check:
        check(programs, ours)
    else:
        compare(programs, ours, args.runs)


if __name__ == "__main__":
    main()
