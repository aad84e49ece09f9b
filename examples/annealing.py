"""An algorithm of one's own: `mliga solve Ta001_2 -a examples.annealing:anneal:temperature=0.2`."""

from collections.abc import Callable, Iterator

import numpy as np

Schedule = list[list[int]]


def span(times: list[list[int]], sequence: list[int]) -> int:
    free = [0] * len(times[0])
    for job in sequence:
        end = 0
        for machine, time in enumerate(times[job]):
            end = free[machine] = max(end, free[machine]) + time
    return free[-1]


def anneal(
    times: np.ndarray,
    factories: int,
    random: np.random.Generator,
    spent: Callable[[], float],
    temperature: float = 0.3,
) -> Iterator[tuple[Schedule | None, int]]:
    """Move one random job at a time, accepting less and less of what is worse."""
    rows, hottest = times.tolist(), temperature * times.mean()
    current = [list(range(first, len(rows), factories)) for first in range(factories)]
    makespan = best = max(span(rows, sequence) for sequence in current)
    yield current, 1
    while True:
        job = int(random.integers(len(rows)))
        candidate = [[other for other in sequence if other != job] for sequence in current]
        receiver = candidate[random.integers(factories)]
        receiver.insert(random.integers(len(receiver) + 1), job)
        price = max(span(rows, sequence) for sequence in candidate)
        if price - makespan <= random.exponential(hottest * (1 - spent())):
            current, makespan = candidate, price
        yield (current if makespan < best else None), 1
        best = min(best, makespan)
