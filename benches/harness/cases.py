"""The workloads, their parameters and the checksums they must give."""

import json
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

BENCHES = Path(__file__).resolve().parent.parent
ROOT = BENCHES.parent
MIB = 1 << 20

TIGHT_LIMIT_MIB = {
    "trees": 512,
    "gcbench": 128,
    "cache": 768,
    "ring": 896,
    "splay": 256,
    "queue": 256,
}
WORKLOADS = list(TIGHT_LIMIT_MIB)
BATCHED = ["cache", "ring", "splay", "queue"]
"""The workloads that report stalls."""


@dataclass(frozen=True)
class Case:
    """One way to run one workload."""

    workload: str
    threads: int
    size: int
    ops: int
    seed: int
    limit_mib: int | None = None

    def tight(self) -> "Case":
        """The same case under the workload's tight limit."""
        return replace(self, limit_mib=TIGHT_LIMIT_MIB[self.workload])

    def expected_checksum(self) -> str | None:
        """What the run must give, if that is on record."""
        # The threads of `trees` share a fixed amount of work.
        threads = 1 if self.workload == "trees" else self.threads
        return _checksums().get(replace(self, threads=threads, limit_mib=None))

    def __str__(self) -> str:
        limit = f"{self.limit_mib} MiB" if self.limit_mib else "no limit"
        return f"{self.workload}, threads {self.threads}, {limit}"


@cache
def _checksums() -> dict[Case, str]:
    rows = json.loads((BENCHES / "checksums.json").read_text())
    return {
        Case(row["workload"], row["threads"], row["size"], row["ops"], row["seed"]): row["checksum"]
        for row in rows
    }


def standard_case(workload: str, *, small: bool = False) -> Case:
    """The workload on two threads with no limit, at its default or its small size."""
    known = [case for case in _checksums() if case.workload == workload and case.threads == 2]
    return (min if small else max)(known, key=lambda case: case.size)
