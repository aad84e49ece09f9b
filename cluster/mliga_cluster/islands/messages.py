"""What the driver and an island say to each other."""

from enum import Enum, auto
from typing import Any, NamedTuple

from numpy.typing import NDArray

from mliga_core.outcome import Outcome
from mliga_core.schedule import Factories, Territory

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


class Deal(NamedTuple):
    territory: Territory
    number: int


class Part(NamedTuple):
    """What an island has made of its territory."""

    territory: Territory
    total_span: int
    deal: int
    """The number of the last `Deal` that it had, or 0."""

    @property
    def factories(self) -> Factories:
        return self.territory.schedule[: self.territory.size]


Parcel = list[Factories] | Deal
"""Elites, or a territory."""


class Round(NamedTuple):
    parcel: Parcel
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
    part: Part | None
    """In place of an offer, if this news comes from an exchange."""
    snapshot: Snapshot | None
    outcome: Outcome | None
    """Of this life alone, once it has ended."""
