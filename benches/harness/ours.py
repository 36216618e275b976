"""Builds and launches `brickyard run`."""

import json
import subprocess
import sys
from pathlib import Path

from .cases import ROOT, Case
from .measure import Command

NAME = "brickyard"


def build() -> Path:
    """Builds the release binary and returns where Cargo put it."""
    argv = ["cargo", "build", "--release", "--message-format=json-render-diagnostics"]
    done = subprocess.run(argv, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode != 0:
        sys.exit("error: cargo could not build brickyard")
    messages = map(json.loads, done.stdout.splitlines())
    return Path(next(message["executable"] for message in messages if message.get("executable")))


def command(binary: Path, case: Case, *flags: str) -> Command:
    """The command that runs the case with the default settings, apart from `flags`."""
    argv = [str(binary), "run", case.workload, "--json", "--quiet", *flags]
    argv += [f"--threads={case.threads}", f"--size={case.size}"]
    argv += [f"--ops={case.ops}", f"--seed={case.seed}"]
    if case.limit_mib:
        argv.append(f"--heap-limit={case.limit_mib}M")
    return Command(argv)
