"""The guiding cost of mliga-plus.

Makespan alone is flat: most moves leave it as it is, and slack won in other factories counts for
nothing. Here every factory costs its span, plus a penalty for running past a target. A schedule
costs the sum.
"""

from mliga_core.kernels.jit import inline, jit
from mliga_core.kernels.shop import Shop
from mliga_core.kernels.struct import Struct, Table

ROUNDING = 1e-6
"""Costs are floats; differences below this are not real."""


class Guide(Struct):
    def __init__(self, shop: Shop, weight: float) -> None:
        self.target = 0
        self.weight: float = weight * (25 * shop.factories / shop.jobs) ** 0.3
        """The fewer jobs a factory has, the less its slack is of use to the others."""


@jit
def aim(guide: Guide, spans: Table, best_makespan: int) -> None:
    """Just under the best makespan, or the mean span where that is lower."""
    total = 0
    for factory in range(len(spans)):
        total += spans[factory]
    guide.target = min(best_makespan - 1, total // len(spans))


@inline
def cost(guide: Guide, span: int) -> float:
    return span + guide.weight * max(0, span - guide.target)


@inline
def span_costing(guide: Guide, price: float) -> float:
    """The inverse of `cost`."""
    return min(price, guide.target + (price - guide.target) / (1 + guide.weight))


@jit
def total_cost(guide: Guide, spans: Table) -> float:
    total = 0.0
    for factory in range(len(spans)):
        total += cost(guide, spans[factory])
    return total


@inline
def span_limit(guide: Guide, span: int, slack: float) -> int:
    """The longest that a factory may become if its cost may rise by `slack`."""
    return int(span_costing(guide, cost(guide, span) + slack) + ROUNDING)
