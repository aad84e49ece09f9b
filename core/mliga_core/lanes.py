"""How wide a vector lane must be for a problem."""

from mliga_core.problem import Problem


def lane_bits(problem: Problem) -> int:
    """The narrowest of 16, 32 and 64 bits whose largest value is above every possible makespan.

    A makespan is the length of a monotone path through the table of times. Each cell on the path
    is entered from the job before or from the machine before, once per job and once per machine,
    so no path is longer than every job's longest time plus every machine's longest time.
    """
    longest = int(problem.times.max(axis=1).sum() + problem.times.max(axis=0).sum())
    return next(bits for bits in (16, 32, 64) if longest < 2**bits - 1)
