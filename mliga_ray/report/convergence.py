"""How the ARPD falls as the budget is spent, from the runs' traces."""

from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from mliga_ray.report.comparison import Comparison
from mliga_ray.report.results import Floats

POINTS = 120
BEGUN = 0.9
"""A curve begins once this share of the runs has a schedule; the others count with their first."""
TOTALS = {"seconds": "runtime_seconds", "evaluations": "evaluations"}


class Curve(NamedTuple):
    effort: Floats
    """Seconds or evaluations, per job and machine."""
    arpd: Floats


def convergence(comparison: Comparison, label: str, measure: str) -> Curve:
    """Up to the effort of the longest run, where it is the algorithm's ARPD."""
    results, chosen = comparison.results, comparison.runs_of(label)
    traces = results.runs["trace"].filter(chosen).combine_chunks()
    points, run = pc.list_flatten(traces), pc.list_parent_indices(traces).to_numpy()
    sizes = (results.column("jobs") * results.column("machines"))[chosen]
    efforts = points.field(measure).to_numpy() / sizes[run]
    if not efforts.any():
        return Curve(np.empty(0), np.empty(0))
    instances = results.instance_of_run[chosen]
    weights = 1 / (np.bincount(instances)[instances] * len(comparison.instances))
    shares = weights[run] * results.rpd(points.field("makespan").to_numpy(), instances[run])

    first = np.diff(run, prepend=-1) > 0
    start = max(np.quantile(efforts[first], BEGUN), efforts[efforts > 0].min())
    end = max(efforts.max(), (results.column(TOTALS[measure])[chosen] / sizes).max())
    grid = np.geomspace(start, end, POINTS)
    # Each point changes the mean from its moment on, by its step from the run's previous point.
    steps = np.where(first, shares, np.diff(shares, prepend=0))
    moments = np.where(first, 0, np.searchsorted(grid[:-1], efforts))
    return Curve(grid, np.cumsum(np.bincount(moments, steps, POINTS)))
