"""What the journal keeps, and in which ring.

Each ring has its own room, so an entry is pushed out only by others of its ring. Outside the ring
of activations each topic has a ration. Past that, its entries are counted, and the latest is
written when the ration allows. An event of a kind that is not named here goes to `ACTED`.
"""

from tocsin.store.journal_files import ACTED, HEALTH, HEARD, NOISE, RINGS, SOUNDED, append, give_way

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Json
    from tocsin.store.journal_book import Book, Entry

# How many of a topic are recorded in a burst, and how often one is after that.
_BURSTS = {ACTED: 200, HEARD: 200, HEALTH: 8, NOISE: 4}
_INTERVALS_MS = {ACTED: 120_000, HEARD: 120_000, HEALTH: 3_600_000, NOISE: 3_600_000}


def write_next(book: "Book", ms: int, everything: bool) -> int | None:
    """Write the entries of the most precious ring. Returns the milliseconds until there is more."""
    if not book.size_bytes:
        book.entries.clear()
    for entry in [one for one in book.entries if not one.ring]:
        _sort(book, entry)
    # With an activation go the faults as they stand.
    wait_ms = _release(book, ms, everything or any(one.activations for one in book.entries))
    book.entries.sort(key=lambda one: (RINGS.index(one.ring), one.number))
    while book.entries:
        _write_first_ring(book)
        if not everything:
            break
    return 0 if book.entries else wait_ms


def _write_first_ring(book: "Book") -> None:
    ring = book.entries[0].ring
    entries = [one for one in book.entries if one.ring == ring]
    while True:
        try:
            records = (_record(book, one, one is entries[0]) for one in entries)
            append(book.storage, ring, book.size_bytes, records)
            break
        except OSError as error:
            if not (ring == SOUNDED and give_way(book.storage, error)):
                raise
    book.lost = 0
    del book.entries[: len(entries)]


def _record(book: "Book", entry: "Entry", tells_of_loss: bool) -> "Json":
    record = {
        "boot": book.boot,
        "number": entry.number,
        "ms": entry.ms,
        "boot_utc_ms": entry.boot_utc_ms,
        "skipped": entry.skipped or None,
        "lost": book.lost if tells_of_loss and book.lost else None,
        "activations": entry.activations or None,
        "what": entry.event,
    }
    return {key: value for key, value in record.items() if value is not None}


def _sort(book: "Book", entry: "Entry") -> None:
    event = entry.event
    if _counts_as_sounded(book, event):
        entry.ring, entry.activations = SOUNDED, dict(book.activations)
        return
    ring = entry.ring = _ring_of(book, event)
    topic = f"{ring} {event.get('fault') or event.get('output') or event['event']}"
    earlier = book.held.pop(topic, None)
    if earlier:
        entry.skipped = earlier.skipped + 1
    if _take_ration(book, topic, entry, entry.ms):
        book.entries.remove(entry)
        book.held[topic] = entry


def _counts_as_sounded(book: "Book", event: "Json") -> bool:
    """An alarm's start or stop for an alert, which this counts, or the clock that dates one."""
    name = event.get("output", "")
    if event["event"] == "clock":
        was_awaited, book.awaits_clock = book.awaits_clock, False
        return was_awaited
    if event["event"] != "output" or name not in book.alarms:
        return False
    if event.get("signal") not in ("warning", "all_clear"):
        return book.cycles.pop(name, None) is not None
    cycle = event.get("cycle", 0)  # a relay has none
    if book.cycles.get(name) != cycle:
        book.cycles[name] = cycle
        book.activations[name] = book.activations.get(name, 0) + 1
    book.awaits_clock = True
    return True


def _ring_of(book: "Book", event: "Json") -> str:
    kind = event["event"]
    if kind in ("rejected", "heartbeat"):
        return NOISE
    if kind in ("fault", "boot", "stop", "clock") or event.get("output") in book.lamps:
        return HEALTH
    if kind == "resource" or (kind == "decision" and not event["outputs"]):
        return HEARD
    return ACTED


def _take_ration(book: "Book", topic: str, entry: "Entry", ms: int) -> int:
    """Returns 0, or else the milliseconds until there is one to take."""
    ring = entry.ring
    paid_ms = max(ms, book.paid_ms.get(topic, 0)) + _INTERVALS_MS[ring]
    wait_ms = max(0, paid_ms - ms - _BURSTS[ring] * _INTERVALS_MS[ring])
    if not wait_ms:
        book.paid_ms[topic] = paid_ms
        if entry.skipped and ring == HEALTH:
            entry.ring = NOISE  # a fault that flaps must not push out the others
    return wait_ms


def _release(book: "Book", ms: int, at_once: bool) -> int | None:
    """Returns the milliseconds until the next of those that stay held is due."""
    waits_ms = []
    for topic, entry in list(book.held.items()):
        wait_ms = _take_ration(book, topic, entry, ms)
        if wait_ms and not at_once:
            waits_ms.append(wait_ms)
        else:
            book.entries.append(book.held.pop(topic))
    return min(waits_ms) if waits_ms else None
