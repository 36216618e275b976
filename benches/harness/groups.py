"""The sets of cases in which Brickyard stands beside peers: a table and its targets each."""

from collections.abc import Callable
from dataclasses import dataclass

from .cases import KERNELS, SERVERS, SQUEEZED_FACTOR, TIGHT_FACTOR, Case
from .peers import PEERS, SERVER_PEERS
from .results import Results


@dataclass(frozen=True)
class Group:
    """Some workloads under one kind of limit, and the peers that run them."""

    title: str
    scenario: str
    workloads: list[str]
    limited: Callable[[Case], Case]
    peers: list[str]

    def cases(self, results: Results) -> list[Case]:
        """Every case of the group."""
        return [self.limited(results.case(name)) for name in self.workloads]

    def measured(self, results: Results) -> list[Case]:
        """The cases that some collector ran."""
        return [case for case in self.cases(results) if results.collectors(case)]


def _servers(factor: float, scenario: str, limited: Callable[[Case], Case]) -> Group:
    title = f"Server workloads, limit of {factor} times the live data"
    return Group(title, scenario, SERVERS, limited, SERVER_PEERS)


TIGHT_KERNELS = Group("Kernels, tight limits", "tight", KERNELS, Case.tight, list(PEERS))
TIGHT_SERVERS = _servers(TIGHT_FACTOR, "tight", Case.tight)
SQUEEZED_SERVERS = _servers(SQUEEZED_FACTOR, "squeezed", Case.squeezed)
GROUPS = (TIGHT_KERNELS, TIGHT_SERVERS, SQUEEZED_SERVERS)
