"""The runs of one comparison: saving, loading, merging and medians."""

import json
import os
import platform
import re
import statistics
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from .cases import WORKLOADS, Case, standard_case
from .measure import Outcome, Run
from .peers import TITLES


@dataclass(frozen=True)
class Spread:
    """A figure over several runs."""

    median: float
    low: float
    high: float


@dataclass
class Results:
    """Every run of one interleaved comparison, or of several that were merged."""

    machine: str
    small: bool
    runs: list[Run] = field(default_factory=list)

    def save(self, path: Path) -> None:
        """Writes the raw results as JSON."""
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(asdict(self), indent=1) + "\n")

    @staticmethod
    def load(path: Path) -> "Results":
        """Reads what `save` wrote."""
        saved = json.loads(path.read_text())
        runs = [
            Run(**run | {"case": Case(**run["case"]), "outcome": Outcome(run["outcome"])})
            for run in saved["runs"]
        ]
        return Results(saved["machine"], saved["small"], runs)

    def merge(self, later: "Results") -> "Results":
        """Adds another comparison, whose runs replace those of the same collector and case."""
        if (self.machine, self.small) != (later.machine, later.small):
            raise ValueError("its machine or its sizes differ from those of the results before it")
        again = {(run.collector, run.case) for run in later.runs}
        kept = [run for run in self.runs if (run.collector, run.case) not in again]
        first = 1 + max((run.series for run in kept), default=-1)
        added = [replace(run, series=first + run.series) for run in later.runs]
        return replace(self, runs=kept + added)

    def interleaved(self, *jobs: tuple[str, Case]) -> bool:
        """Whether the runs of these collectors and cases are all from one comparison."""
        return len({run.series for job in jobs for run in self.of(*job)}) <= 1

    def case(self, workload: str) -> Case:
        """The workload on two threads with no limit, at the size that was run."""
        return standard_case(workload, small=self.small)

    def workloads(self) -> list[str]:
        """The workloads that were run, in the usual order."""
        return [name for name in WORKLOADS if any(run.case.workload == name for run in self.runs)]

    def collectors(self, *cases: Case) -> list[str]:
        """The collectors that ran any of the cases, ours first."""
        return [name for name in TITLES if any(self.of(name, case) for case in cases)]

    def of(self, collector: str, case: Case) -> list[Run]:
        """One collector's runs of one case."""
        return [run for run in self.runs if run.collector == collector and run.case == case]

    def failure(self, collector: str, case: Case) -> Outcome | None:
        """How the case failed, if it ever did."""
        outcomes = (run.outcome for run in self.of(collector, case))
        return next((outcome for outcome in outcomes if outcome is not Outcome.OK), None)

    def spread(self, collector: str, case: Case, figure: str) -> Spread | None:
        """The figure over the runs that finished, if any did."""
        values = [run.figures[figure] for run in self.of(collector, case) if figure in run.figures]
        return Spread(statistics.median(values), min(values), max(values)) if values else None


def describe_machine() -> str:
    """The processor, the cores this process may use, the memory and the kernel."""
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / (1 << 30)
    kernel = ".".join(platform.release().split(".")[:2])
    cores = len(os.sched_getaffinity(0))
    processor = model[1] if model else platform.machine()
    return f"{processor}, {cores} cores, {memory:.0f} GiB, Linux {kernel}"
