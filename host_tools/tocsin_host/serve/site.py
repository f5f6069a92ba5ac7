"""A transmitter site's source: its gateway, through an MQTT broker. It needs no private key."""

import queue
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, fields

from tocsin_host.errors import InputError
from tocsin_host.headend.changes import Changes
from tocsin_host.headend.console import duration
from tocsin_host.headend.heartbeat import heartbeat
from tocsin_host.headend.lineup import Item
from tocsin_host.headend.notices import iso
from tocsin_host.headend.stages import Stage
from tocsin_host.headend.transmitter import Transmission, Transmitter
from tocsin_host.orders.order import Order
from tocsin_host.serve import parcels
from tocsin_host.serve.broker import Broker
from tocsin_host.serve.clerk import all_waiting
from tocsin_host.serve.consignment import Consignment
from tocsin_host.serve.desk import Airing
from tocsin_host.serve.health import SourceHealth
from tocsin_host.serve.logbook import Logbook
from tocsin_host.serve.relayed_orders import parted
from tocsin_host.serve.settings import SiteSettings
from tocsin_host.serve.store import Store
from tocsin_host.wire.seal import sealed_bytes

_TICK_S = 0.2
_QUIET_S = 30
_ONCE_S = 10
_REFUSE_ALOUD_EVERY_S = 60  # the wrong key would otherwise fill the log with pulses


@dataclass(frozen=True)
class _Relay(Transmitter):
    """It sends only what the gateway has sealed, and each heartbeat once."""

    latest: Callable[[int], bytes | None] = lambda _interval_s: None
    aired: list[bytes] = field(default_factory=list)

    def heartbeat(self, sender: str, now_s: int, interval_s: int) -> Transmission:
        """Only to be measured."""
        size = sealed_bytes(len(heartbeat(sender, now_s, interval_s)), signed=True)
        return self.packetise(Stage("heartbeat", bytes(size)))

    def fresh_heartbeat(self, sender: str, now_s: int, interval_s: int) -> Transmission | None:
        message = self.latest(interval_s)
        if message is None or message in self.aired:
            return None
        self.aired[:] = [message]
        return self.packetise(Stage("heartbeat", message))


class Site:
    def __init__(
        self,
        settings: SiteSettings,
        store: Store,
        logbook: Logbook,
        utc_s: Callable[[], float],
        changed: Callable[[], None],
    ) -> None:
        self._has_looked = threading.Event()
        self.items: tuple[Item, ...] = ()
        self.orders: list[Order] = []
        self._consigned: tuple[Item, ...] = ()  # both
        self.airings: dict[str, Airing] = {}
        self._name, self._store, self._logbook = settings.name, store, logbook
        self._utc_s, self._changed = utc_s, changed
        self._inbox: queue.SimpleQueue[tuple[str, bytes, bool]] = queue.SimpleQueue()
        # The listing first, so that a parcel which the broker should have dropped is known for one.
        self._broker = Broker(
            settings.broker, ["lineup", "pulse", "alerts/+"], lambda: None, self._put
        )
        self._consignment = Consignment(settings.broker.prefix, settings.keys)
        self._changes = Changes()
        self._names: dict[bytes, str] = {}
        self._received = self._refused = 0
        self._started_s = self._refuse_at_s = time.monotonic()
        self._heard_s: float | None = None
        self._asked_for_pulse_s: float | None = None
        self._refusal: str | None = None
        self._disk_fault: str | None = None
        self._stopping = False
        for topic, message in sorted(store.parcels().items(), reverse=True):  # the listing first
            self._take(topic, message, is_retained=True)
        self._consignment.unsaved, self._consignment.has_listing, self._heard_s = {}, False, None
        self._received = 0

    def relaying(self, transmitter: Transmitter) -> Transmitter:
        settings = {one.name: getattr(transmitter, one.name) for one in fields(transmitter)}
        return _Relay(**settings, latest=self._heartbeat)

    def start(self) -> None:
        self._broker.start()
        threading.Thread(target=self._run, name=self._name, daemon=True).start()

    def wait_for_first_look(self, timeout_s: float) -> None:
        """What it held may have been cancelled while it was away."""
        self._has_looked.wait(timeout_s)

    def stop(self) -> None:
        self._stopping = True
        self._broker.stop()

    def read_once(self) -> None:
        self._broker.start()
        consignment, give_up_s = self._consignment, time.monotonic() + _ONCE_S
        self._turn()
        while not consignment.has_listing or consignment.missing():
            if self._broker.fault or time.monotonic() > give_up_s:
                return
            self._turn()

    def health(self) -> list[SourceHealth]:
        now_s, consignment = time.monotonic(), self._consignment
        fault = self._broker.fault or self._disk_fault
        silent_s = now_s - (consignment.pulse_s or self._started_s)
        if self._refusal and not consignment.is_in_touch(now_s):
            fault = fault or self._refusal
        elif silent_s > _QUIET_S:
            fault = fault or f"nothing from the gateway for {duration(silent_s)}"
        elif trouble := consignment.trouble(now_s):
            fault = fault or f"{trouble}, so no heartbeats go out"
        age_s = self._heard_s and round(now_s - self._heard_s, 3)
        return [SourceHealth(self._name, "gateway", age_s, fault, self._received, self._refused)]

    def _heartbeat(self, interval_s: int) -> bytes | None:
        return self._consignment.heartbeat(interval_s, time.monotonic())

    def _put(self, topic: str, message: bytes, is_retained: bool) -> None:
        self._inbox.put((topic, message, is_retained))

    def _run(self) -> None:
        while not self._stopping:
            self._turn()

    def _turn(self) -> None:
        for one in all_waiting(self._inbox, _TICK_S):
            self._take(*one)
        consignment = self._consignment
        self._save()
        self._follow(consignment.items(time.monotonic(), self._utc_s()))
        if consignment.has_listing:
            self._has_looked.set()
        if (
            consignment.pulse_s != self._asked_for_pulse_s
            and consignment.is_behind()
            and self._broker.is_connected
        ):
            self._asked_for_pulse_s = consignment.pulse_s
            ids = b"".join(consignment.missing()[: parcels.MOST_MISSING])
            self._broker.publish("missing", ids or bytes(parcels.ID_BYTES), False, _QUIET_S)

    def _take(self, topic: str, message: bytes, is_retained: bool) -> None:
        now_s = time.monotonic()
        try:
            self._consignment.take(topic, message, not is_retained, now_s, self._utc_s())
        except Exception as error:  # whatever one message does, the others must stay on air
            self._refusal = str(error) if isinstance(error, InputError) else f"{topic}: {error!r}"
            self._refused += 1
            if now_s >= self._refuse_at_s:
                self._refuse_at_s = now_s + _REFUSE_ALOUD_EVERY_S
                self._logbook.record("refused", self._refusal, who=self._name)
        else:
            if message:
                self._heard_s, self._refusal = now_s, None

    def _save(self) -> None:
        if not self._consignment.unsaved:
            return
        try:
            with self._store.transaction():
                for topic, message in self._consignment.unsaved.items():
                    self._store.put_parcel(topic, message)
        except OSError as error:
            self._disk_fault = f"{error}; alerts go on air, but a restart could lose them"
        else:
            self._consignment.unsaved, self._disk_fault = {}, None

    def _follow(self, items: tuple[Item, ...]) -> None:
        if items is self._consigned:
            return
        self._consigned = items
        items, self.orders = parted(items)
        changed, gone = self._changes.since_last(items)
        for one in gone:
            name = self._names.pop(one)
            self.airings.pop(name, None)
            self._logbook.record("off_air", f"{name}: off air", name, self._name)
        for one, item in changed.items():
            if one not in self._names:
                self._names[one], self.airings[item.name] = item.name, Airing(time.monotonic(), {})
                self._received += 1
                text = f"{item.name}: on air until {iso(item.until_s)}"
                self._logbook.record("on_air", text, item.name, self._name)
        self.items = items
        self._changed()
