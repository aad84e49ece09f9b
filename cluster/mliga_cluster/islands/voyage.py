"""An island's search: the budget that is left to it, its migrants and its accounts."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from mliga_cluster.islands.messages import Launch, Life, Tally
from mliga_cluster.islands.plan import Task
from mliga_core.budget import UNLIMITED, Budget
from mliga_core.schedule import Factories
from mliga_core.search import Search

INSTANT = 1e-6
NUDGE = 1e-12
"""Keeps a share of the budget off whole counts, where rounding could settle it either way."""


class Voyage:
    """Shares of the budget and tallies are those of the island, over all of its lives."""

    def __init__(self, task: Task, launch: Launch) -> None:
        self._deadline = time.monotonic() + task.time_limit - launch.clock
        self._life, self._launched = launch.life, launch.tally
        self._spent_before = _spent_before(task, launch.life)
        self._admitted, self._migration_seconds = 0, 0.0
        problem, algorithm, seed, _, initial = task
        budget, stream = _budget_left(task, launch.life), launch.life.stream
        self.search: Search
        if launch.snapshot:
            self.search = Search.restore(problem, algorithm, seed, budget, launch.snapshot, stream)
        else:
            initial = launch.elites[0] if launch.elites else initial
            self.search = Search(problem, algorithm, seed, budget, initial=initial, stream=stream)
            if launch.elites:
                self.search.advance(0)
                self.search.immigrate(launch.elites[1:])

    @property
    def over(self) -> bool:
        """The time limit is wall time here, while the search counts only its own."""
        return self.search.stop_reason is not None or time.monotonic() >= self._deadline

    @property
    def spent(self) -> float:
        return self._spent_before + (1 - self._spent_before) * self.search.spent

    @property
    def seconds(self) -> float:
        return self._life.start + self.search.seconds

    def reached(self, share: float) -> bool:
        return self.search.spent >= self._own_share(share)

    def advance(self, seconds: float, share: float) -> None:
        seconds = min(seconds, self._deadline - time.monotonic())
        self.search.advance(seconds, share=self._own_share(share))

    def halt(self) -> None:
        """From another thread, cut the running iteration short."""
        self.search._meter.halted = True

    def _own_share(self, share: float) -> float:
        if share >= 1:
            return math.inf
        return (share - self._spent_before) / max(1 - self._spent_before, NUDGE) - NUDGE

    def admit(self, migrants: list[Factories]) -> None:
        if migrants and not self.over:
            with self._migrating():
                self._admitted += self.search.immigrate(migrants)

    def emigrants(self, count: int) -> list[Factories]:
        with self._migrating():
            return self.search.emigrants(count)

    @contextmanager
    def _migrating(self) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self._migration_seconds += time.perf_counter() - began

    def tally(self) -> Tally:
        # A snapshot holds the search's own counts; the others go on from the launch.
        search, before, launched = self.search, self._life.before, self._launched
        admitted = launched.admitted + self._admitted
        return Tally(
            evaluations=before.evaluations + search.evaluations,
            iterations=before.iterations + search.iterations,
            search_seconds=before.search_seconds + search.seconds,
            migration_seconds=launched.migration_seconds + self._migration_seconds,
            admitted=admitted,
            # The elites that reseed an island enter as migrants do, but were not sent.
            improved=min(admitted, before.improved + search.fruitful_migrants),
        )


def _budget_left(task: Task, life: Life) -> Budget:
    def left(limit: int, used: int) -> int | None:
        return None if limit == UNLIMITED else max(1, limit - used)

    seconds = max(INSTANT, task.time_limit - life.start)
    return Budget(
        time_limit=seconds if math.isfinite(seconds) else None,
        max_evaluations=left(task.budget.evaluations(task.problem), life.before.evaluations),
        max_iterations=left(task.budget.iterations(), life.before.iterations),
    )


def _spent_before(task: Task, life: Life) -> float:
    shares = (
        life.start / task.time_limit,
        life.before.evaluations / task.budget.evaluations(task.problem),
        life.before.iterations / task.budget.iterations(),
    )
    return min(1.0, max(shares))
