"""Some algorithms, set against each other on the instances that all of them have finished."""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mliga_ray.report import statistics
from mliga_ray.report.results import Floats, Results


class Pair(NamedTuple):
    """From the side of `algorithm`, which has the lower ARPD."""

    algorithm: str
    rival: str
    difference: float
    margin: float
    wins: int
    ties: int
    losses: int
    tukey_p: float
    paired_p: float


class Comparison:
    """`labels` are ranked, best first, and grids are [label, shared instance].

    An instance counts once, with the mean of its runs, as in the paper. An algorithm that has
    finished no instance yet is left out rather than allowed to empty the comparison.
    """

    def __init__(self, results: Results, labels: Sequence[str], column: str = "makespan") -> None:
        self.results = results
        rows = np.array([results.labels.index(label) for label in labels], np.intp)
        rows = rows[results.finished[rows].any(axis=1)]
        self.instances = np.flatnonzero(results.finished[rows].all(axis=0) & bool(len(rows)))
        rpds = results.rpd(results.mean(column))
        totals = rpds[np.ix_(rows, self.instances)].sum(axis=1).round(statistics.DECIMALS)
        self.rows = rows[np.argsort(totals, kind="stable")]
        self.labels = [results.labels[row] for row in self.rows]
        self.arpds = self.of(rpds)

    def __bool__(self) -> bool:
        return bool(len(self.instances))

    def of(self, grid: NDArray) -> NDArray:
        """The part of one of the folder's grids that is compared."""
        return grid[np.ix_(self.rows, self.instances)]

    def sizes(self, column: str) -> Floats:
        if column == "jobs_per_factory":
            return self.sizes("jobs") / self.sizes("factory_count")
        return self.results.by_instance(column)[self.instances]

    def runs_of(self, label: str) -> NDArray[np.bool_]:
        """Which of the folder's runs count for this algorithm."""
        own = self.results.algorithm_of_run == self.results.labels.index(label)
        return own & np.isin(self.results.instance_of_run, self.instances)

    def means_by(self, groups: NDArray) -> tuple[NDArray, Floats]:
        """The distinct values of `groups`, one per instance, and the ARPDs as [label, value]."""
        values = np.unique(groups)
        return values, np.array([self.arpds[:, groups == v].mean(axis=1) for v in values]).T

    @cached_property
    def means(self) -> Floats:
        return self.arpds.mean(axis=1)

    @cached_property
    def margin(self) -> float:
        return statistics.tukey_margin(self.arpds)

    @cached_property
    def pairs(self) -> list[Pair]:
        """Those of the best algorithm come first."""
        if len(self.labels) < 2:
            return []
        first, second = np.array(list(combinations(range(len(self.labels)), 2))).T
        gaps = (self.arpds[first] - self.arpds[second]).round(statistics.DECIMALS)
        columns = (
            np.array(self.labels, object)[first],
            np.array(self.labels, object)[second],
            gaps.mean(axis=1),
            statistics.paired_margins(gaps),
            *((np.sign(gaps) == sign).sum(axis=1) for sign in (-1, 0, 1)),
            statistics.tukey_p(self.arpds, gaps.mean(axis=1)),
            statistics.holm(np.array([statistics.wilcoxon_p(row) for row in gaps])),
        )
        return [Pair(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]
