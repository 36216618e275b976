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
KERNELS = list(TIGHT_LIMIT_MIB)
"""The workloads that each stress one thing, and that every peer has."""

LIVE_MIB = {"hamt": 142, "lru": 136, "docs": 152, "graph": 156, "buffers": 242}
"""The live data of the server workloads on two threads, in Brickyard's layout."""
SERVERS = list(LIVE_MIB)
TIGHT_FACTOR, SQUEEZED_FACTOR = 2, 1.3
TIGHT_LIMIT_MIB |= {name: TIGHT_FACTOR * live for name, live in LIVE_MIB.items()}

WORKLOADS = KERNELS + SERVERS
BATCHED = ["cache", "ring", "splay", "queue", *SERVERS]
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
    cores: int | None = None
    """How many cores the process is confined to."""

    def tight(self) -> "Case":
        """The same case under the workload's tight limit."""
        return replace(self, limit_mib=TIGHT_LIMIT_MIB[self.workload])

    def squeezed(self) -> "Case":
        """The same case of a server workload, with little room above its live data."""
        return replace(self, limit_mib=round(SQUEEZED_FACTOR * LIVE_MIB[self.workload]))

    def scaled(self) -> list["Case"]:
        """The same case on one core, on two, and with far more threads than cores."""
        return [replace(self, cores=1), replace(self, cores=2), replace(self, threads=32)]

    def expected_checksum(self) -> str | None:
        """What the run must give, if that is on record."""
        # The threads of `trees` share a fixed amount of work.
        threads = 1 if self.workload == "trees" else self.threads
        return _checksums().get(replace(self, threads=threads, limit_mib=None, cores=None))

    def __str__(self) -> str:
        limit = f"{self.limit_mib} MiB" if self.limit_mib else "no limit"
        cores = f", cores {self.cores}" if self.cores else ""
        return f"{self.workload}, threads {self.threads}{cores}, {limit}"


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
