"""Plain code that checks and times a schedule. It shares nothing with the kernels."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mliga_core.errors import InputError
from mliga_core.problem import Problem

Factories = list[list[int]]
"""A schedule: for each factory, its 0-based jobs in processing order."""


class Territory(NamedTuple):
    """A schedule, of which one search changes only the first `size` factories."""

    schedule: Factories
    size: int


def check_schedule(
    problem: Problem, factories: Sequence[Sequence[int]], *, complete: bool = True
) -> None:
    """Raise `InputError` unless every job stands once or, if not `complete`, at most once."""
    if len(factories) != problem.factories:
        raise InputError(f"the schedule has {len(factories)} factories, not {problem.factories}")
    placed = Counter(job for sequence in factories for job in sequence)
    for job in range(problem.jobs):
        if (count := placed.pop(job, 0)) > 1 or (complete and not count):
            raise InputError(
                f"job {job} is " + (f"scheduled {count} times" if count else "missing")
            )
    if placed:
        raise InputError(f"job {next(iter(placed))} does not exist")


def completion_times(problem: Problem, sequence: Sequence[int]) -> NDArray[np.int64]:
    """When each job of one factory leaves each machine, as [position, machine]."""
    times = problem.times[list(sequence)]
    ends = np.empty_like(times)
    arrival = np.zeros(len(sequence), dtype=np.int64)
    for machine, column in enumerate(times.T):
        # A job ends after all the work up to it, plus the time the machine has stood idle.
        work = np.cumsum(column)
        arrival = ends[:, machine] = work + np.maximum.accumulate(arrival - (work - column))
    return ends


def makespan(problem: Problem, factories: Sequence[Sequence[int]]) -> int:
    """The makespan of a schedule, after checking that it is one."""
    check_schedule(problem, factories)
    return max(int(completion_times(problem, jobs)[-1, -1]) for jobs in factories if len(jobs))
