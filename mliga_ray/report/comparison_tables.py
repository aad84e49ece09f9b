"""The tables that any comparison of algorithms has."""

from collections.abc import Iterator

import numpy as np

from mliga_ray.report import statistics
from mliga_ray.report.comparison import Comparison
from mliga_ray.report.table import ALGORITHM, Column, Table

ARPD = Column("arpd", "ARPD")
INTERVAL = Column("hsd_low", "HSD from"), Column("hsd_high", "HSD to")
INTERVAL_NOTE = "Two means differ by Tukey's HSD, at 95%, if their intervals do not overlap."
SIZES = {
    "jobs": "jobs",
    "machines": "machines",
    "factory_count": "factories",
    "jobs_per_factory": "jobs per factory",
}
MOST_GROUPS = 8
ROUND_SIZES = np.array([0, *(step * 10**power for power in range(8) for step in (1, 2, 5))])
ALL_PAIRS_UP_TO = 4


def comparison_tables(comparison: Comparison) -> Iterator[Table]:
    yield summary(comparison)
    if len(comparison.labels) > 1:
        yield pairs(comparison)
        yield tests(comparison)
    for column in SIZES:
        yield by_size(comparison, column)


def summary(comparison: Comparison) -> Table:
    results, means = comparison.results, comparison.means
    best, worst = (comparison.of(results.rpd(grid)) for grid in (results.best, results.worst))
    spread = comparison.of(results.rpd(results.reference + results.deviation))
    columns = {
        ALGORITHM: comparison.labels,
        ARPD: means,
        INTERVAL[0]: means - comparison.margin,
        INTERVAL[1]: means + comparison.margin,
        Column("best", "best"): best.mean(axis=1),
        Column("worst", "worst"): worst.mean(axis=1),
        Column("spread", "spread"): np.ma.masked_invalid(spread).mean(axis=1).filled(np.nan),
        Column("below_table", "below", "count"): (best < 0).sum(axis=1),
    }
    note = (
        "Best, worst and spread (standard deviation) are of an instance's runs, averaged over the "
        "instances. Below counts the instances on which a run beat the 2023 table."
    )
    if len(comparison.labels) > 1:
        note += f" {INTERVAL_NOTE}"
    rows = list(zip(*columns.values(), strict=True))
    return Table("summary", "ARPD", list(columns), rows, note, ranks=("arpd", "best", "worst"))


def pairs(comparison: Comparison) -> Table:
    columns = (
        ALGORITHM,
        Column("rival", "against", "algorithm"),
        Column("difference", "diff."),
        Column("margin", "±"),
        *(Column(key, key, "count") for key in ("wins", "ties", "losses")),
        Column("tukey_p", "Tukey p", "p"),
        Column("paired_p", "paired p", "p"),
    )
    note = (
        "The difference in ARPD has its paired 95% interval, and wins count instances. Paired p "
        "(Wilcoxon, with Holm's correction) is the sounder test: Tukey's, which the paper uses, "
        "takes the differences between instances for noise."
    )
    count = len(comparison.labels)
    lead = count - 1 if count > ALL_PAIRS_UP_TO else None
    return Table("pairs", "Head to head", columns, comparison.pairs, note, lead)


def tests(comparison: Comparison) -> Table:
    columns = (
        Column("test", "test", "text"),
        Column("statistic", "statistic"),
        Column("degrees_of_freedom", "degrees of freedom", "text"),
        Column("p", "p", "p"),
    )
    rows = [("ANOVA", *statistics.anova(comparison.arpds))]
    note = "One-way ANOVA is the paper's test."
    if len(comparison.labels) > 2:
        rows.append(("Friedman", *statistics.friedman(comparison.arpds)))
        note += " Friedman's ranks the algorithms within each instance."
    if any(np.isnan(row[-1]) for row in rows):
        note += " A test needs two instances or more, and results that vary."
    return Table("tests", "Do the algorithms differ at all?", columns, rows, note)


def by_size(comparison: Comparison, column: str) -> Table:
    """With many distinct sizes, a column holds those from one round number up to the next."""
    groups: np.ndarray = comparison.sizes(column)
    ranged = len(np.unique(groups.round())) > MOST_GROUPS or (groups % 1).any()
    if ranged:
        groups = np.searchsorted(ROUND_SIZES, groups, side="right")
    values, means = comparison.means_by(groups)
    headings = [f"{ROUND_SIZES[v - 1]}-{ROUND_SIZES[v]}" if ranged else f"{v:.0f}" for v in values]
    counts = ", ".join(f"{count:,}" for count in np.unique(groups, return_counts=True)[1])
    return Table(
        f"by_{SIZES[column].replace(' ', '_')}",
        f"ARPD by {SIZES[column]}",
        [ALGORITHM, *(Column(heading, heading) for heading in headings)],
        [(label, *row) for label, row in zip(comparison.labels, means, strict=True)],
        f"Instances in each column: {counts}."
        + " A range leaves out its upper end." * bool(ranged),
        ranks=headings,
    )
