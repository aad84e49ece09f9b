"""Schedules at rest: compact rows without heads and tails."""

from itertools import chain, pairwise

import numpy as np

from mliga_core.kernels.jit import inline, jit
from mliga_core.kernels.random import Random, below, scramble
from mliga_core.kernels.shop import Shop, makespan, refresh, rewrite
from mliga_core.kernels.struct import Struct, Table
from mliga_core.schedule import Factories


class Pool(Struct):
    def __init__(self, shop: Shop, capacity: int) -> None:
        self.count = 0
        """Slots from 0 up to this are in use."""
        self.orders: Table = np.zeros((capacity, shop.jobs), np.int32)
        """The factories' sequences, one after another."""
        self.starts: Table = np.zeros((capacity, shop.factories + 1), np.int32)
        """Where each factory begins in `orders`, and where the last one ends."""
        self.makespans: Table = np.zeros(capacity, np.int64)
        self.origins: Table = np.zeros(capacity, np.int64)
        """As `Shop.origin`."""

    def read(self, slot: int, factories: int) -> Factories:
        """A slot as lists, with empty factories added up to `factories`."""
        order = self.orders[slot].tolist()
        used = [order[start:stop] for start, stop in pairwise(self.starts[slot].tolist())]
        return used + [[] for _ in range(factories - len(used))]

    def write(self, slot: int, factories: Factories) -> None:
        """Fill a slot, but for its makespan. Jobs may be missing."""
        room = self.starts.shape[1] - 1
        if len(factories) > room:
            factories = sorted(factories, key=lambda sequence: not sequence)[:room]
        order = list(chain.from_iterable(factories))
        self.orders[slot, : len(order)] = order
        self.starts[slot, 1:] = np.cumsum([len(sequence) for sequence in factories])


@jit
def save(shop: Shop, pool: Pool, slot: int) -> None:
    order, at = pool.orders[slot], 0
    for factory in range(shop.factories):
        sequence, size = shop.sequences[factory], shop.sizes[factory]
        for position in range(size):
            order[at + position] = sequence[position]
        at += size
        pool.starts[slot, factory + 1] = at
    pool.makespans[slot], pool.origins[slot] = makespan(shop), shop.origin
    pool.count = max(pool.count, slot + 1)


@jit
def recall(shop: Shop, pool: Pool, slot: int) -> None:
    """Make a stored schedule the shop's, rebuilding only the stretches that differ."""
    order = pool.orders[slot]
    for factory in range(shop.factories):
        sequence, old_size = shop.sequences[factory], shop.sizes[factory]
        start, stop = pool.starts[slot, factory], pool.starts[slot, factory + 1]
        size = stop - start
        common, before, after = min(size, old_size), 0, 0
        while before < common and sequence[before] == order[start + before]:
            before += 1
        if before < max(size, old_size):
            while after < common and sequence[old_size - 1 - after] == order[stop - 1 - after]:
                after += 1
            for position in range(before, size):
                sequence[position] = order[start + position]
            shop.sizes[factory] = size
            rewrite(shop, factory, before, after)
            refresh(shop, factory)
    shop.origin = pool.origins[slot]


@inline
def _copy_row(source: Table, target: Table) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@jit
def copy(source: Pool, slot: int, target: Pool, target_slot: int) -> None:
    _copy_row(source.orders[slot], target.orders[target_slot])
    _copy_row(source.starts[slot], target.starts[target_slot])
    target.makespans[target_slot] = source.makespans[slot]
    target.origins[target_slot] = source.origins[slot]
    target.count = max(target.count, target_slot + 1)


@jit
def fingerprint(pool: Pool, slot: int) -> int:
    """Equal for schedules that differ only in which factory is called which."""
    order, starts, total = pool.orders[slot], pool.starts[slot], 0
    for factory in range(len(starts) - 1):
        mark = 0
        for at in range(starts[factory], starts[factory + 1]):
            mark = scramble(mark ^ (order[at] + 1))
        total ^= mark
    return total


@jit
def holds(pool: Pool, source: Pool, slot: int) -> bool:
    """Whether `pool` has the schedule in a slot of `source`, factory order aside."""
    mark = fingerprint(source, slot)
    for other in range(pool.count):
        if pool.makespans[other] == source.makespans[slot] and fingerprint(pool, other) == mark:
            return True
    return False


@jit
def best_slot(pool: Pool) -> int:
    best = 0
    for slot in range(1, pool.count):
        if pool.makespans[slot] < pool.makespans[best]:
            best = slot
    return best


@jit
def worst_slot(pool: Pool) -> int:
    worst = 0
    for slot in range(1, pool.count):
        if pool.makespans[slot] >= pool.makespans[worst]:
            worst = slot
    return worst


@inline
def free_slot(pool: Pool) -> int:
    """The next unused slot or, in a full pool, the worst."""
    return pool.count if pool.count < len(pool.makespans) else worst_slot(pool)


@inline
def tournament(random: Random, makespans: Table, count: int) -> int:
    """The better of two of the first `count`, drawn at random."""
    one, other = below(random, count), below(random, count)
    return one if makespans[one] <= makespans[other] else other


@jit
def rank(keys: Table, count: int, ranking: Table) -> None:
    """Fill `ranking` with `range(count)` by rising key (Shell's sort, which allocates nothing)."""
    for index in range(count):
        ranking[index] = index
    gap = count
    while gap > 1:
        gap = max(1, gap * 5 // 11)
        for index in range(gap, count):
            item, at = ranking[index], index
            while at >= gap and keys[ranking[at - gap]] > keys[item]:
                ranking[at] = ranking[at - gap]
                at -= gap
            ranking[at] = item
