"""Which elites go where."""

from mliga_cluster.islands.record import Record, ranked
from mliga_core.schedule import Factories

RESEEDING_ELITES = 8


def destinations(
    migration: str, sender: int, records: list[Record], working: list[int]
) -> list[int]:
    """Those of the `working` islands that `sender` sends to. A ring closes over the others."""
    others = [island for island in working if island != sender]
    if migration == "ring":
        return sorted(others, key=lambda island: (island - sender) % len(records))[:1]
    leads = migration == "best" and any(records[sender] is best for best in ranked(records)[:1])
    return others if leads else []


def send(offer: list[Factories], sender: Record, receiver: Record) -> list[Factories]:
    """The part of an offer that travels: nobody is sent what it offers itself."""
    migrants = [elite for elite in offer if elite not in receiver.offer]
    sender.sent += len(migrants)
    return migrants


def reseeding_elites(records: list[Record]) -> list[Factories]:
    """The best schedule that the driver has seen, then other islands' bests and emigrants."""
    order = ranked(records)
    elites = [record.best for record in order if record.best]
    elites += [elite for record in order for elite in record.offer]
    return elites[:RESEEDING_ELITES]
