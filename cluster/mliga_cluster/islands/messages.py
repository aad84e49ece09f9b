"""What the driver and an island say to each other."""

from enum import Enum, auto
from typing import Any, NamedTuple

from numpy.typing import NDArray

from mliga_core.outcome import Outcome
from mliga_core.schedule import Factories

Snapshot = dict[str, NDArray[Any]]


class Tally(NamedTuple):
    """Work done. `IslandReport` says what the fields mean."""

    evaluations: int = 0
    iterations: int = 0
    search_seconds: float = 0.0
    migration_seconds: float = 0.0
    admitted: int = 0
    improved: int = 0


class Life(NamedTuple):
    """One search of an island. A replacement begins a new life, with the budget that is left."""

    stream: int
    start: float = 0.0
    """The solve's clock when this life began."""
    before: Tally = Tally()
    """The work of the earlier lives."""


class Launch(NamedTuple):
    """Begin or continue a life."""

    life: Life
    tally: Tally
    clock: float
    elites: list[Factories]
    """To start from when there is no snapshot, best first."""
    snapshot: Snapshot | None
    until: float
    """The share of the budget at which to wait for the next `Round`."""


class Round(NamedTuple):
    migrants: list[Factories]
    until: float


class Request(Enum):
    SNAPSHOT = auto()
    STOP = auto()


Order = Launch | Round | Request


class Phase(Enum):
    COMPILING = auto()
    READY = auto()


class News(NamedTuple):
    """An island's state between two stretches of search. Counts include its earlier lives."""

    obeyed: int
    """How many orders it has carried out, which tells an answer from older news."""
    idle: bool
    """Whether it will do nothing more without an order."""
    tally: Tally
    spent: float
    seconds: float
    makespan: int | None
    best: Factories | None
    offer: list[Factories]
    """Its emigrants at the last exchange."""
    snapshot: Snapshot | None
    outcome: Outcome | None
    """Of this life alone, once it has ended."""
