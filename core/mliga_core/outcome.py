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


TRACE_POINTS = 64


def thinned(trace: list[TracePoint]) -> list[TracePoint]:
    """At most `TRACE_POINTS` of a trace, evenly picked, with its first and last."""
    if len(trace) <= TRACE_POINTS:
        return list(trace)
    return [trace[i * (len(trace) - 1) // (TRACE_POINTS - 1)] for i in range(TRACE_POINTS)]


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
    """Points with falling makespans, from the first schedule to the best."""
    episode_sizes: list[int]
    """Entry E counts MLIGA's episodes of E iterations; empty for other algorithms."""
