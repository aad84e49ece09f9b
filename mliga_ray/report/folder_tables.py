"""The tables about all stored runs, whether or not their instances are compared."""

from collections.abc import Sequence

import numpy as np

from mliga_ray.report.results import Results
from mliga_ray.report.table import ALGORITHM, INSTANCE, Column, Table

LEADING_RECORDS = 10


def progress(results: Results, labels: Sequence[str]) -> Table:
    columns = (
        ALGORITHM,
        Column("runs", "runs", "count"),
        Column("missing_runs", "missing", "count"),
        Column("finished_instances", "finished", "count"),
        Column("mean_rpd", "RPD"),
        Column("mean_seconds", "seconds"),
        Column("mean_evaluations", "evaluations", "count"),
    )
    rpds = results.rpd(results.column("makespan"), results.instance_of_run)
    by_run = rpds, results.column("runtime_seconds"), results.column("evaluations")
    rows = []
    for label in labels:
        row = results.labels.index(label)
        own = results.algorithm_of_run == row
        counts = own.sum(), results.missing[row].sum(), results.finished[row].sum()
        rows.append((label, *counts, *(v[own].mean() if own.any() else np.nan for v in by_run)))
    note = (
        "Finished counts instances. The last three columns are means of all stored runs, which "
        "may be on different instances for each algorithm."
    )
    return Table("algorithms", "Stored runs", columns, rows, note)


def below_table(results: Results, labels: Sequence[str]) -> Table:
    """The best run of each such instance; of equal ones, that of the first label and seed."""
    makespans, seeds = results.column("makespan"), results.runs["seed"].to_numpy()
    instances, algorithms = results.instance_of_run, results.algorithm_of_run
    chosen = np.isin(results.labels, labels)[algorithms]
    below = np.flatnonzero(chosen & (makespans < results.published[instances]))
    below = below[np.lexsort((seeds[below], algorithms[below], makespans[below]))]
    best = below[np.unique(instances[below], return_index=True)[1]]
    rpds = results.rpd(makespans, instances)
    rows = [
        (
            results.instances[instances[run]],
            results.published[instances[run]],
            makespans[run],
            rpds[run],
            results.labels[algorithms[run]],
            seeds[run],
        )
        for run in best[np.argsort(rpds[best], kind="stable")]
    ]
    columns = (
        INSTANCE,
        Column("best_known", "2023 table", "time"),
        Column("makespan", "makespan", "time"),
        Column("rpd", "RPD"),
        ALGORITHM,
        Column("seed", "seed", "text"),
    )
    note = "The table is that of Gogos (2023). Later papers may hold lower values."
    title = f"Instances below the 2023 table: {len(rows):,}"
    return Table("below_table", title, columns, rows, note, LEADING_RECORDS)


def by_instance(results: Results, labels: Sequence[str]) -> Table:
    mean, shape = results.mean("makespan"), results.shape
    grids = {
        INSTANCE: np.array(results.instances, object),
        ALGORITHM: np.array(results.labels, object)[:, None],
        Column("runs", "runs", "count"): results.counts,
        Column("finished", "finished", "text"): results.finished,
        Column("reference", "reference", "time"): results.reference,
        Column("published", "published", "text"): ~np.isnan(results.published),
        Column("best", "best", "time"): results.best,
        Column("mean", "mean", "time"): mean,
        Column("worst", "worst", "time"): results.worst,
        Column("spread", "spread"): results.deviation,
        Column("arpd", "ARPD"): results.rpd(mean),
    }
    cells = (results.counts > 0) & np.isin(results.labels, labels)[:, None]
    columns = (np.broadcast_to(grid, shape).T[cells.T].tolist() for grid in grids.values())
    return Table("instances", "Makespans", list(grids), list(zip(*columns, strict=True)))
