"""Starting islands, replacing the dead, and ending them."""

import time
from collections import Counter
from collections.abc import Callable

from mliga_cluster.islands.berth import Berth, Link, exchange
from mliga_cluster.islands.messages import News, Phase

TRIES = 3
"""An island that fails this many times in a row is given up."""
SOUND_SECONDS = 60.0
"""A life this long ends a row of failures."""


class Fleet:
    def __init__(
        self, links: list[Link], replacement: Callable[[], Link], notify: Callable[[str], None]
    ) -> None:
        self._replacement, self._notify = replacement, notify
        self._failures: Counter[int] = Counter()
        self._announced = False
        self.size = len(links)
        self.berths = dict(enumerate(map(Berth, links)))
        """By island, without those that were given up."""
        self.last_failure = ""

    def wait_until_ready(self, poll_seconds: float) -> None:
        while not all(berth.ready for berth in self.berths.values()):
            self.listen(poll_seconds)
            self.replace_dead()

    def launched(self) -> dict[int, Berth]:
        return {island: berth for island, berth in self.berths.items() if berth.launched}

    def listen(self, seconds: float) -> list[tuple[int, News]]:
        news = []
        for island, message in exchange(self.berths, seconds):
            if isinstance(message, News):
                news.append((island, message))
            elif message is Phase.COMPILING and not self._announced:
                self._announced = True
                self._notify("compiling the search, once for each machine and outside the budget")
        return news

    def replace_dead(self) -> list[int]:
        """Returns the islands that have a new berth."""
        dead = {island: berth for island, berth in self.berths.items() if berth.failure}
        for island, berth in dead.items():
            self.dismiss(island)
            self.last_failure = f"island {island} {berth.failure}"
            if time.monotonic() - berth.launched_at > SOUND_SECONDS:
                self._failures[island] = 0
            self._failures[island] += 1
            if self._failures[island] < TRIES:
                self.berths[island] = Berth(self._replacement())
                self._notify(f"{self.last_failure}: replacing it")
            else:
                self._notify(f"{self.last_failure}: giving it up after {TRIES} tries")
        return [island for island in dead if island in self.berths]

    def dismiss(self, island: int) -> None:
        self.berths.pop(island).link.close()

    def close(self) -> None:
        for island in list(self.berths):
            self.dismiss(island)
