"""Runs one program once and records what it cost."""

import json
import os
import re
import select
import signal
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum

from .cases import Case

# Settings that a shell might carry and that would retune one of the collectors.
_TUNING_PREFIXES = ("BRICKYARD_", "DOTNET_", "COMPlus_", "GC_", "GOGC", "GOMEMLIMIT", "GOMAXPROCS")
_TUNING_SUFFIXES = ("JAVA_OPTIONS", "JAVA_TOOL_OPTIONS")


class Outcome(StrEnum):
    """How a run ended."""

    OK = "ok"
    OUT_OF_MEMORY = "out of memory"
    TIMEOUT = "timed out"
    WRONG_CHECKSUM = "wrong checksum"
    CRASHED = "crashed"


@dataclass(frozen=True)
class Command:
    """A command line, and what it adds to the environment."""

    argv: list[str]
    env: dict[str, str] = field(default_factory=dict)


Launcher = Callable[[Case], Command]
"""Says how one collector runs a case."""


@dataclass(frozen=True)
class Run:
    """One measurement. `figures` has the numbers the program printed, `cpu_ms` and `peak_mib`."""

    collector: str
    case: Case
    outcome: Outcome
    figures: dict[str, float] = field(default_factory=dict)
    detail: str = ""
    series: int = 0
    """Which of several merged comparisons it is from. Only runs of one were interleaved."""

    def __str__(self) -> str:
        if self.outcome is Outcome.OK:
            result = f"{self.figures['wall_ms'] / 1000:.2f} s"
        else:
            result = f"{self.outcome} {self.detail}".strip()
        return f"{self.collector}: {self.case}: {result}"


def measure(collector: str, case: Case, command: Command, timeout: float) -> Run:
    """Runs the command to its end, or kills it after `timeout` seconds."""
    env = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(_TUNING_PREFIXES) and not name.endswith(_TUNING_SUFFIXES)
    }
    with tempfile.TemporaryFile() as stdout, tempfile.TemporaryFile() as stderr:
        argv = _confinement(case.cores) + command.argv
        child = subprocess.Popen(argv, env=env | command.env, stdout=stdout, stderr=stderr)
        in_time = False
        try:
            in_time = _ends_within(child.pid, timeout)
        finally:
            if not in_time:
                os.kill(child.pid, signal.SIGKILL)
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
        stdout.seek(0)
        stderr.seek(0)
        printed = stdout.read().decode(errors="replace")
        complaints = stderr.read().decode(errors="replace")

    if not in_time:
        return Run(collector, case, Outcome.TIMEOUT, detail=f"after {timeout:g} s")
    if child.returncode != 0:
        if re.search("out ?of ?memory", printed + complaints, re.IGNORECASE):
            return Run(collector, case, Outcome.OUT_OF_MEMORY)
        detail = f"with status {child.returncode}: {complaints.strip()[-400:]}"
        return Run(collector, case, Outcome.CRASHED, detail=detail)
    try:
        report = json.loads(printed.splitlines()[-1])
        checksum = report["checksum"]
    except (IndexError, KeyError, TypeError, ValueError):
        return Run(collector, case, Outcome.CRASHED, detail="without printing a result")
    expected = case.expected_checksum()
    if expected not in (None, checksum):
        return Run(collector, case, Outcome.WRONG_CHECKSUM, detail=f"{checksum}, not {expected}")
    figures = {name: float(n) for name, n in report.items() if isinstance(n, int | float)}
    figures["cpu_ms"] = (usage.ru_utime + usage.ru_stime) * 1000
    figures["peak_mib"] = usage.ru_maxrss / 1024
    return Run(collector, case, Outcome.OK, figures)


def _confinement(cores: int | None) -> list[str]:
    """What goes before a command to keep it on so many cores."""
    chosen = sorted(os.sched_getaffinity(0))[:cores]
    return ["taskset", "--cpu-list", ",".join(map(str, chosen))] if cores else []


def _ends_within(pid: int, timeout: float) -> bool:
    """Waits without reaping, so that `wait4` can still read the child's resource use."""
    descriptor = os.pidfd_open(pid)
    try:
        return bool(select.select([descriptor], [], [], timeout)[0])
    finally:
        os.close(descriptor)
