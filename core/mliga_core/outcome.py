"""What a search reports, in the problem's whole-number time."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from mliga_core.schedule import Factories

StopReason = Literal[
    "optimal", "time_limit", "max_evaluations", "max_iterations", "completed", "interrupted"
]
"""`completed` is the end of a constructive heuristic; `interrupted` leaves budget unspent."""


class TracePoint(NamedTuple):
    """The best makespan at one moment of a search."""

    seconds: float
    evaluations: int
    makespan: int


@dataclass(frozen=True)
class Outcome:
    """The best schedule of a search, rechecked by plain code, and what it cost to find."""

    makespan: int
    factories: Factories
    lower_bound: int
    initial_makespan: int
    """Of the first complete schedule, before any local search."""
    runtime_seconds: float
    cpu_seconds: float
    evaluations: int
    iterations: int
    stop_reason: StopReason
    trace: list[TracePoint]
    """At most 64 points with falling makespans, from the first schedule to the best."""
    episode_sizes: list[int]
    """Entry E counts MLIGA's episodes of E iterations; empty for other algorithms."""
