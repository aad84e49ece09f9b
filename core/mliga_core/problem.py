"""All that a search may know about an instance: no name, no unit, no best-known value."""

import hashlib
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mliga_core.errors import InputError

MAX_JOBS = 50_000
MAX_MACHINES = 1_000
MAX_FACTORIES = 5_000
MAX_CELLS = 200_000_000
"""Jobs x machines x factories: the size of the heads and tails that a search reserves."""
MAX_OPERATIONS = 10_000_000
"""Jobs x machines."""
MAX_TOTAL_TIME = 2**53
"""The sum of all times. Under it, costs fit 64 bits and every makespan is exact as a float."""


def check_size(jobs: int, machines: int, factories: int = 1) -> None:
    """Refuse sizes past the limits. Readers call this on a header, before they read on."""
    for count, limit, what in (
        (jobs, MAX_JOBS, "jobs"),
        (machines, MAX_MACHINES, "machines"),
        (factories, MAX_FACTORIES, "factories"),
        (jobs * machines, MAX_OPERATIONS, "jobs x machines"),
        (jobs * machines * min(factories, jobs), MAX_CELLS, "jobs x machines x factories"),
    ):
        if not 1 <= count <= limit:
            raise InputError(f"{what} must be from 1 to {limit:,}, not {count:,}")


class Problem:
    """Whole-number processing times, one row per job, and the number of identical factories."""

    def __init__(self, times: ArrayLike, factories: int) -> None:
        table = np.asarray(times)
        if table.ndim != 2 or table.dtype.kind not in "iu":
            raise InputError("times must be a table of whole numbers, one row per job")
        check_size(table.shape[0], table.shape[1], factories)
        if table.min() < 0:
            raise InputError("times must not be negative")
        if table.sum(dtype=np.float64) >= MAX_TOTAL_TIME:
            raise InputError(f"the times must add up to less than {MAX_TOTAL_TIME:,}")
        self.times: NDArray[np.int64] = np.array(table, dtype=np.int64, order="C")
        self.times.flags.writeable = False
        self.jobs: int = table.shape[0]
        self.machines: int = table.shape[1]
        self.factories = int(factories)

    @cached_property
    def digest(self) -> str:
        """Identifies the data. Results and checkpoints store it, so it must never change."""
        sizes = np.array([self.jobs, self.machines, self.factories], dtype="<i8")
        return hashlib.sha256(sizes.tobytes() + self.times.astype("<i8").tobytes()).hexdigest()[:16]
