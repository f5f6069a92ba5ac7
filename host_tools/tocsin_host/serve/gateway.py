"""A link that ends at an MQTT broker: it signs what is on air, for sites that have no key."""

import heapq
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial

from tocsin_host.errors import InputError
from tocsin_host.formats import KIND_DE
from tocsin_host.headend.changes import Changes
from tocsin_host.headend.heartbeat import heartbeat
from tocsin_host.headend.ledger import CLOCK_SLACK_S
from tocsin_host.headend.lineup import Item
from tocsin_host.headend.rota import precedence
from tocsin_host.headend.stages import Stage
from tocsin_host.headend.transmitter import Transmission
from tocsin_host.headend.workshop import Threads
from tocsin_host.serve import parcels
from tocsin_host.serve.broker import Broker
from tocsin_host.serve.health import LinkHealth
from tocsin_host.serve.logbook import LinkLog
from tocsin_host.serve.parcels import Listing, Parcel, Pulse
from tocsin_host.serve.radio import Studio
from tocsin_host.serve.relayed_orders import WithOrders
from tocsin_host.serve.settings import GatewaySettings
from tocsin_host.wire.seal import seal

_IDLE_S = 0.1
_ANSWER_EVERY_S = 2  # anyone who can write to the broker can ask
_LISTED_A_SECOND = 20_000  # so a long listing goes less often
_ONCE_S = 30
_LISTING_LIFE_S = 366 * 86_400
_MOST_WAITING = 50  # messages that the broker has yet to take: a Cancel waits for no more


class _Job:
    """One item's stages. Only the workshop adds to them."""

    def __init__(self, item: Item) -> None:
        self.item = item
        self.id = parcels.id_of(item.document.payload)
        self.stages: list[Stage] = []
        self.is_prepared = False  # by the workshop, and then
        self.is_complete = self.is_dropped = self.has_gone = False


class Gateway:
    failure: OSError | None = None  # a broker can always come back

    def __init__(self, settings: GatewaySettings, studio: Studio) -> None:
        self.name, self._settings, self._studio = settings.name, settings, studio
        self._log = LinkLog(studio.logbook, self.name, studio.is_alone, len)
        self._news = threading.Event()
        self._workshop = Threads(self._news.set)
        self._broker = Broker(settings.broker, ["missing"], self._connected, self._asked)
        self._changes, self._with_orders = Changes(), WithOrders()
        self._items: tuple[Item, ...] = ()
        self._jobs: dict[bytes, _Job] = {}  # by ID
        self._unprepared: set[_Job] = set()
        self._prepared: deque[_Job] = deque()  # from the workshop
        self._unsent: dict[bytes, None] = {}  # IDs; one that has no job is cleared
        self._requests: deque[bytes] = deque(maxlen=16)
        self._is_new_connection = self._stopping = False
        self._listing_is_due = True
        self._serial = self._listing_serial = self._published = 0
        self._list_at_s = self._pulse_at_s = self._answer_at_s = -math.inf
        self._trouble: str | None = None

    def start(self) -> None:
        self._log.note(f"publishing to {self._broker.name}")
        self._broker.start()
        threading.Thread(target=self._run, name=self.name, daemon=True).start()

    def stop(self) -> None:
        """What is retained stays, so that sites carry on."""
        self._stopping = True
        self._broker.stop()

    def wake(self) -> None:
        self._news.set()

    def send_once(self, revise: Callable[[], list[Item]]) -> None:
        self._broker.start()
        self._publish_all()
        if revise():
            self._turn()
            self._publish_all()

    def _publish_all(self) -> None:
        give_up_s = time.monotonic() + _ONCE_S
        while not self._is_done():
            waiting = self._broker.waiting
            if self._turn() or waiting != self._broker.waiting:
                give_up_s = time.monotonic() + _ONCE_S
            trouble = self._broker.fault or self._broker.refusal
            if trouble or time.monotonic() > give_up_s:
                raise InputError(trouble or f"{self.name}: the broker takes nothing")

    def health(self) -> LinkHealth:
        fault = self._trouble or self._broker.fault or self._broker.refusal
        return LinkHealth(self.name, "MQTT", fault, self._published, 0, 0, None)

    def _connected(self) -> None:
        self._is_new_connection = True
        self._news.set()

    def _asked(self, _topic: str, ids: bytes, _is_retained: bool) -> None:
        self._requests.append(ids[: parcels.MOST_MISSING * parcels.ID_BYTES])

    def _run(self) -> None:
        while not self._stopping:
            try:
                self._turn()
                self._trouble = None
            except Exception as error:  # whatever one link does, the others must stay on air
                self._trouble, self._is_new_connection = f"it failed: {error!r}", True
                time.sleep(1)

    def _turn(self) -> bool:
        """Whether there was news."""
        studio, utc_s = self._studio, self._studio.utc_s()
        self._follow(self._with_orders.of(studio.lineup.review(utc_s), studio.orders(), utc_s))
        self._collect()
        now_s = time.monotonic()
        if self._broker.is_connected:
            self._repair(now_s)
            self._publish(now_s)
        has_news = self._news.wait(
            _IDLE_S / 10 if self._unsent and self._broker.is_connected else _IDLE_S
        )
        self._news.clear()
        return has_news

    def _is_done(self) -> bool:
        is_prepared = all(job.is_complete for job in self._jobs.values())
        is_pending = self._prepared or self._unsent or self._listing_is_due or self._broker.waiting
        return is_prepared and not (is_pending or self._is_new_connection)

    def _follow(self, items: tuple[Item, ...]) -> None:
        if items is self._items:
            return
        self._items = items
        changed, gone = self._changes.since_last(items)
        for payload in gone:
            if job := self._jobs.get(parcels.id_of(payload)):
                self._drop(job)
        for item in changed.values():
            new = _Job(item)
            job = self._jobs.setdefault(new.id, new)
            if job is new:
                self._listing_is_due = True
                self._unprepared.add(job)
                self._order(job, self._stages(item))
            elif job.item != item:
                job.item, self._unsent[job.id] = item, None

    def _stages(self, item: Item) -> Iterator[Transmission]:
        transmitter = self._settings.transmitter
        if item.sealed:
            return map(transmitter.packetise, item.sealed)
        return transmitter.stream(item.document, self._log.warn)

    def _drop(self, job: _Job) -> None:
        job.is_dropped = self._listing_is_due = True
        del self._jobs[job.id]
        self._unprepared.discard(job)
        self._unsent.pop(job.id, None)
        if job.has_gone:
            self._unsent[job.id] = None

    def _order(self, job: _Job, stages: Iterator[Transmission]) -> None:
        item, is_opening = job.item, not job.stages
        order = (not item.is_grave, not is_opening, *precedence(item))
        self._workshop.submit(
            partial(self._prepare, job, stages), order, is_opening and item.is_grave
        )

    def _prepare(self, job: _Job, stages: Iterator[Transmission]) -> None:
        """The opening goes at once; the parcel is replaced when it has all the rest."""
        if job.is_dropped:
            return
        try:
            if job.stages:
                job.stages += [one.stage for one in stages]
            else:
                job.stages.append(next(stages).stage)
                self._prepared.append(job)
                self._order(job, stages)
                return
        except Exception as error:  # whatever one alert does, the others must stay on air
            self._log.warn(f"{job.item.name}: cannot be prepared: {error}")
        job.is_prepared = True
        self._prepared.append(job)

    def _collect(self) -> None:
        while self._prepared:
            job = self._prepared.popleft()
            self._unprepared.discard(job)
            job.is_complete = job.is_prepared
            if job.is_dropped:
                continue
            if job.stages:
                self._unsent[job.id] = None
            else:
                self._drop(job)

    def _repair(self, now_s: float) -> None:
        """A broker that has been away may have lost what it retained."""
        if self._is_new_connection:
            self._is_new_connection, self._listing_is_due = False, True
            self._unsent |= dict.fromkeys(self._jobs)
            self._pulse_at_s = min(now_s, self._pulse_at_s)
        if self._requests and now_s >= self._answer_at_s:
            self._answer_at_s, self._listing_is_due = now_s + _ANSWER_EVERY_S, True
            while self._requests:
                asked = parcels.split_ids(self._requests.popleft())
                self._unsent |= dict.fromkeys(one for one in asked if one in self._jobs)

    def _publish(self, now_s: float) -> None:
        has_room = self._broker.waiting <= 2 * _MOST_WAITING
        if self._listing_is_due and now_s >= self._list_at_s and has_room:
            self._listing_is_due, self._listing_serial = False, self._next_serial()
            self._list_at_s = now_s + len(self._jobs) / _LISTED_A_SECOND
            self._send(
                "lineup", Listing(self._listing_serial, b"".join(self._jobs)), _LISTING_LIFE_S
            )
        room = _MOST_WAITING - self._broker.waiting
        for one in heapq.nsmallest(room, self._unsent, key=self._urgency) if room > 0 else ():
            del self._unsent[one]
            self._send_parcel(one)
        if now_s >= self._pulse_at_s and self._broker.waiting <= _MOST_WAITING:
            every_s = min(self._settings.heartbeat_s or math.inf, parcels.PULSE_EVERY_S)
            self._pulse_at_s = now_s + every_s
            self._send("pulse", self._pulse(), parcels.PULSE_EVERY_S)

    def _urgency(self, one: bytes) -> tuple[int, ...]:
        job = self._jobs.get(one)
        return (2,) if job is None else (job.has_gone, *precedence(job.item))

    def _send_parcel(self, one: bytes) -> None:
        topic, job = f"alerts/{one.hex()}", self._jobs.get(one)
        if job is None:
            self._broker.publish(topic, b"", retain=True, life_s=CLOCK_SLACK_S)
            return
        item, stages = job.item, list(job.stages)
        if not stages:
            return
        parcel = Parcel(
            self._next_serial(),
            item.name,
            item.gravity,
            item.is_grave,
            item.calls_off,
            item.sent_s,
            item.until_s,
            [parcels.id_of(payload) for payload in item.after],
            stages,
            is_complete=job.is_complete,
        )
        # The broker clears it, should this gateway be down when it ends.
        life_s = int(max(item.until_s - self._studio.utc_s(), 0)) + CLOCK_SLACK_S
        self._send(topic, parcel, life_s)
        job.has_gone = True
        self._studio.aired(self.name, item)

    def _pulse(self) -> Pulse:
        utc_s, settings = self._studio.utc_s(), self._settings
        heartbeats = {
            one: seal(KIND_DE, heartbeat(settings.sender, int(utc_s), one), settings.key)
            for one in (parcels.HEARTBEAT_INTERVALS_S if settings.heartbeat_s else ())
        }
        is_settled = not (self._unprepared or self._unsent or self._broker.waiting)
        return Pulse(self._next_serial(), utc_s, self._listing_serial, is_settled, heartbeats)

    def _send(self, topic: str, fields: Parcel | Listing | Pulse, life_s: int) -> None:
        message = parcels.wrap(self._broker.topic(topic), fields, self._settings.key)
        self._broker.publish(topic, message, not isinstance(fields, Pulse), life_s)
        self._published += 1

    def _next_serial(self) -> int:
        """Microseconds of the real clock, so that it carries on after a restart."""
        self._serial = max(self._serial + 1, time.time_ns() // 1000)
        return self._serial
