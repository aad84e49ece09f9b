"""The driver's line to one island, and the judgement that the island is dead."""

import math
import time
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Protocol

from mliga_cluster.islands.messages import News, Order, Parcel, Phase
from mliga_core.errors import InputError

SILENCE_SECONDS = 15.0
"""An island answers twice a second whatever its search is doing, so this long means frozen."""
STARTING_SECONDS = 120.0
"""For the first answer, counted from when any other island gave its first."""


class Link(Protocol):
    """An `Island`, wherever it runs. No call blocks."""

    def listen(self, orders: list[Order]) -> Future[list[News | Phase]]: ...
    def deliver(self, parcel: Parcel) -> None: ...
    def close(self) -> None: ...


class Berth:
    """A replacement gets a new berth."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self.ready = self.answered = False
        self.launched_at = math.inf
        self.idle = False
        """Whether the island has carried out all orders and waits for more."""
        self.failure: str | None = None
        self.silence = 0.0
        self.call: Future[list[News | Phase]] | None = None
        self._orders: list[Order] = []
        self._ordered = 0

    @property
    def launched(self) -> bool:
        return self._ordered > 0

    def order(self, order: Order) -> None:
        self._orders.append(order)
        self._ordered += 1
        self.idle = False
        self.launched_at = min(self.launched_at, time.monotonic())

    def ask(self) -> None:
        if self.call is None and not self.idle and not self.failure:
            self.call, self._orders = self.link.listen(self._orders), []

    def hear(self, call: Future[list[News | Phase]]) -> list[News | Phase]:
        self.call = None
        if error := call.exception():
            self._fail(error)
            return []
        self.answered, self.silence = True, 0.0
        for message in call.result():
            if isinstance(message, News):
                self.idle = message.idle and message.obeyed == self._ordered
            elif message is Phase.READY:
                self.ready = self.idle = True
        return call.result()

    def _fail(self, error: BaseException) -> None:
        # Ray wraps what the island raised; its own errors say that the actor is gone.
        cause = getattr(error, "cause", None) or error
        gone = type(cause).__module__.startswith("ray.")
        self.failure = "died" if gone else f"failed ({type(cause).__name__}: {cause})"
        if isinstance(cause, InputError):
            raise cause from None

    def endure(self, seconds: float) -> None:
        self.silence += seconds
        if self.silence > (SILENCE_SECONDS if self.answered else STARTING_SECONDS):
            self.failure = "stopped answering" if self.answered else "did not start"


def exchange(berths: dict[int, Berth], seconds: float) -> list[tuple[int, News | Phase]]:
    """Send the orders, and wait up to `seconds` for the first answers."""
    for berth in berths.values():
        berth.ask()
    calls = {berth.call: island for island, berth in berths.items() if berth.call}
    began = time.monotonic()
    returned, pending = wait(calls, seconds, FIRST_COMPLETED)
    # Only time spent listening counts as silence: a driver that was held up blames nobody.
    waited = min(time.monotonic() - began, seconds)
    newcomer = any(not berths[calls[call]].answered for call in returned)
    for berth in (berths[calls[call]] for call in pending):
        if newcomer and not berth.answered:
            berth.silence = 0.0
        berth.endure(waited)
    return [(calls[call], each) for call in returned for each in berths[calls[call]].hear(call)]
