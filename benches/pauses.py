#!/usr/bin/env python3
"""Checks that pauses meet their goal and do not grow with the heap or with time, and what
`--log` costs. The pauses are read from each run's log."""

import argparse
import json
import math
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from harness import ours
from harness.arguments import positive, some_of
from harness.cases import BATCHED, TIGHT_LIMIT_MIB, Case, standard_case
from harness.measure import Outcome, Run, measure
from harness.page import write_section
from harness.results import describe_machine
from harness.tables import table
from harness.verdicts import verdict, verdicts

Rows = Iterator[list[str]]
DRIFT_RUNS = 5


def quantile(values: list[float], share: float) -> float:
    """The nearest-rank quantile, and NaN if there are no values."""
    return sorted(values)[math.ceil(share * len(values)) - 1] if values else math.nan


def ratio(above: float, below: float) -> float:
    """NaN, which meets no target, if there is nothing to divide by."""
    return above / below if below else math.nan


@dataclass(frozen=True)
class Logged:
    """A run, and the pauses in its log."""

    run: Run
    pauses_ms: list[float]
    blocking_full: float

    def figure(self, name: str) -> float:
        """One of the run's figures, and NaN if it failed."""
        return self.run.figures.get(name, math.nan)


class Bench:
    """Runs cases, and remembers the runs for the table of details."""

    def __init__(self, args: argparse.Namespace) -> None:
        self.args = args
        self.binary: Path = (args.binary or ours.build()).resolve()
        self.logged: dict[Case, Logged] = {}
        self.failed = False

    def case(self, workload: str) -> Case:
        """The workload on two threads with no limit."""
        return standard_case(workload, small=self.args.small)

    def run(self, case: Case, *flags: str) -> Run:
        """Runs the case once."""
        command = ours.command(self.binary, case, f"--pause-goal={self.args.goal_ms}ms", *flags)
        run = measure(ours.NAME, case, command, self.args.timeout)
        print(f"{run} (size {case.size}, ops {case.ops})", file=sys.stderr)
        self.failed |= run.outcome is not Outcome.OK
        return run

    def run_logged(self, case: Case) -> Logged:
        """Runs the case once with `--log`. A run that fails has no pauses."""
        with tempfile.NamedTemporaryFile("r") as log:
            run = self.run(case, f"--log={log.name}")
            if run.outcome is not Outcome.OK:
                return Logged(run, [], math.nan)
            pauses = [record for record in map(json.loads, log) if record["kind"] == "pause"]
        blocking = sum(pause["reason"] in ("last_resort", "old_budget") for pause in pauses)
        return Logged(run, [pause["duration_ns"] / 1e6 for pause in pauses], blocking)

    def observe(self, case: Case) -> Logged:
        """Like `run_logged`, for a run that the details list."""
        self.logged[case] = self.run_logged(case)
        return self.logged[case]

    def details(self) -> str:
        """A table of the observed runs."""
        head = ["", "Size", "Ops", "Limit (MiB)", "Pauses", "p50 (ms)", "p99 (ms)", "Max (ms)"]
        rows = [
            [f"`{case.workload}`", f"{case.size:,}", f"{case.ops:,}", str(case.limit_mib or "none")]
            + [str(len(logged.pauses_ms) if logged.run.figures else logged.run.outcome)]
            + [f"{quantile(logged.pauses_ms, share):.2f}" for share in (0.5, 0.99, 1)]
            + [f"{logged.figure('peak_mib'):.0f}"]
            for case, logged in self.logged.items()
        ]
        return table([*head, "Peak (MiB)"], rows)


def check_goal(bench: Bench) -> Rows:
    """The tight limits: no blocking full collection, and 99% of the pauses within the goal."""
    runs = {name: bench.observe(bench.case(name).tight()) for name in BATCHED}
    goal = bench.args.goal_ms
    within = {
        name: 100 * ratio(sum(pause <= goal for pause in run.pauses_ms), len(run.pauses_ms))
        for name, run in runs.items()
    }
    yield verdict(f"Pauses within {goal} ms (%)", "at least 99", within, lambda x: x >= 99)
    blocking = {name: run.blocking_full for name, run in runs.items()}
    yield verdict("Blocking full collections", "none", blocking, lambda x: x == 0)


def check_size(bench: Bench) -> Rows:
    """Ten times the size with no limit, against the default size with no limit."""
    pause, peak = {}, {}
    for case in map(bench.case, ("cache", "queue")):
        one, ten = bench.observe(case), bench.observe(replace(case, size=10 * case.size))
        pause[case.workload] = ratio(quantile(ten.pauses_ms, 0.99), quantile(one.pauses_ms, 0.99))
        peak[case.workload] = ratio(ten.figure("peak_mib"), one.figure("peak_mib"))
    yield verdict("10 times the size: p99 pause, as a ratio", "at most 2", pause, lambda x: x <= 2)
    yield verdict("The same: peak memory, as a ratio", "at most 11", peak, lambda x: x <= 11)


def drift(pauses_ms: list[float], share: float) -> float:
    """The last fifth of the pauses over the second. The first, which has the fill, is left out."""
    fifth = len(pauses_ms) // 5
    early, late = pauses_ms[fifth : 2 * fifth], pauses_ms[4 * fifth :]
    return ratio(quantile(late, share), quantile(early, share))


def median(values: list[float]) -> float:
    """NaN if any of the values is."""
    return math.nan if any(map(math.isnan, values)) else statistics.median(values)


def check_drift(bench: Bench) -> Rows:
    """Ten times the ops of `cache`, several times: a machine's own speed drifts within a run."""
    case = bench.case("cache").tight()
    runs = [bench.observe(replace(case, ops=10 * case.ops)) for _ in range(DRIFT_RUNS)]
    peaks = [run.figure("peak_mib") - TIGHT_LIMIT_MIB["cache"] for run in runs]
    over = {"": math.nan if any(map(math.isnan, peaks)) else max(peaks)}
    what = "`cache`, 10 times the ops: highest peak memory less the limit (MiB)"
    yield verdict(what, "at most 0", over, lambda x: x <= 0)
    p50, p90 = ([drift(run.pauses_ms, share) for run in runs] for share in (0.5, 0.9))
    spread = f"median of {DRIFT_RUNS} runs; p50 from {min(p50):.2f} to {max(p50):.2f}"
    what = f"The same: last fifth of the pauses over the second ({spread})"
    figures = {"p50": median(p50), "p90": median(p90)}
    yield verdict(what, "no drift (at most 1.1)", figures, lambda x: x <= 1.1)


def check_log_cost(bench: Bench) -> Rows:
    """`gcbench` with `--log` against no subscriber, in pairs whose order alternates."""
    case = bench.case("gcbench")
    costs = []
    for pair in range(bench.args.pairs):
        wall = {}
        for with_log in (pair % 2 == 0, pair % 2 == 1):
            run = bench.run_logged(case).run if with_log else bench.run(case)
            wall[with_log] = run.figures.get("wall_ms", math.nan)
        costs.append(100 * (ratio(wall[True], wall[False]) - 1))
    cost = median(costs)
    spread = f"median of {len(costs)} pairs, from {min(costs):.1f} to {max(costs):.1f}"
    what = f"Cost of `--log` on `gcbench` (%; {spread})"
    yield verdict(what, "at most 2", {"": cost}, lambda x: x <= 2)


CHECKS: dict[str, Callable[[Bench], Rows]] = {
    "goal": check_goal,
    "size": check_size,
    "drift": check_drift,
    "log": check_log_cost,
}


def main() -> int:
    """Fails if a run does not finish or gives a wrong checksum; a missed target is only shown."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--checks", type=some_of(list(CHECKS)), default=list(CHECKS), help=", ".join(CHECKS))
    add("--goal-ms", type=positive, default=10, help="the pause goal to run with (default: 10)")
    add("--pairs", type=positive, default=101, help="pairs for the log's cost (default: 101)")
    add("--timeout", type=positive, default=180, help="seconds allowed for a run (default: 180)")
    add("--small", action="store_true", help="use the small sizes, to check this command")
    add("--binary", type=Path, help="a brickyard binary to use, instead of building one")
    add("--page", type=Path, help="a Markdown page whose section on pauses is rewritten")
    args = parser.parse_args()

    bench = Bench(args)
    rows = [row for name in args.checks for row in CHECKS[name](bench)]
    parts = [f"Measured by `benches/pauses.py` on {describe_machine()}.", verdicts(rows)]
    if bench.logged:
        parts += ["One run of each case, on two threads:", bench.details()]
    print("\n\n".join(parts))
    if args.page:
        write_section(args.page, "pauses", "\n\n".join(parts))
    return 1 if bench.failed else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except OSError as failure:
        sys.exit(f"error: {failure}")
