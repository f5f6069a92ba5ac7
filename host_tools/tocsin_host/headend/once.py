"""Sends a list of documents and stops. Grave briefs go first; all else keeps the order given."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import NamedTuple

from tocsin_host.errors import InputError
from tocsin_host.formats import Document
from tocsin_host.headend.console import Console, duration
from tocsin_host.headend.courier import Errand
from tocsin_host.headend.duty import Claim
from tocsin_host.headend.lineup import Item, Log
from tocsin_host.headend.link import Link
from tocsin_host.headend.notices import iso, remark
from tocsin_host.headend.reach import Reach
from tocsin_host.headend.transmitter import Transmission, Transmitter
from tocsin_host.orders.order import Order
from tocsin_host.phrases import counted
from tocsin_host.transports import Sink

_OUTAGE_LIMIT_S = 10
_QUIET_WAIT_S = 5  # a shorter wait for the duty cycle is not announced


class Input(NamedTuple):
    document: Document
    goes_first: bool
    stages: list[Transmission]  # at first, only the opening
    later: Iterator[Transmission]
    is_relayed: bool  # so its document is only a name


class _Slot(NamedTuple):
    label: str
    packet: bytes
    claim: Claim = Claim.FOLLOW_UP  # nothing comes after, so there is no need to spread it out


def open_inputs(items: Iterable[Item], transmitter: Transmitter, log: Log) -> list[Input]:
    """Prepares the opening of each. Raises InputError for one that the link cannot carry."""
    reach = Reach(None if transmitter.is_sifted else transmitter.coverage)
    inputs = []
    for item in items:
        document = item.document
        if reach.leaves_out(document):
            log.note(f"{document.name}: left out: it cannot touch the coverage")
            continue
        stages: Iterator[Transmission] = map(transmitter.packetise, item.sealed)
        if not item.sealed:
            stages = transmitter.stream(document, log.warn)
        opening = next(stages)
        is_brief = opening.stage.name == "brief" or (
            transmitter.has_briefs and opening.passes.source_packets == 1
        )
        inputs.append(
            Input(document, item.is_grave and is_brief, [opening], stages, bool(item.sealed))
        )
    return inputs


def open_orders(
    orders: Iterable[Order], transmitter: Transmitter, log: Log, utc_s: float
) -> list[Errand]:
    """Key lists, then tests. Raises InputError for one that the link cannot carry."""
    errands = []
    for order in sorted(orders, key=lambda order: bool(order.test)):
        if order.test and not order.is_live(utc_s):
            times = f"{iso(order.test.from_s)} to {iso(order.test.until_s)}"
            log.warn(f"{order.name}: poles act on it only from {times}")
        errands.append(Errand(order, transmitter.of_order(order)))
    return errands


def send_once(
    inputs: list[Input],
    sink: Sink,
    link: Link,
    console: Console,
    repeat: int,
    utc_s: float,
    orders: Sequence[Errand] = (),
    afterwards: Callable[[], list[Input]] = list,
) -> None:
    """Each repeat goes through the whole list again, so that one fade cannot take every copy.

    `afterwards` gives fuller copies of what has been sent, of which only the last stage is news.
    """
    sender = _Sender(sink, link, console)
    workshop = ThreadPoolExecutor(max_workers=1)
    try:
        with sink:
            later = [workshop.submit(list, one.later) for one in inputs]
            sender.expect(inputs, repeat)
            sender.send(_key_lists_ahead(orders) if inputs else ())
            sender.send(_grave_openings(inputs, Claim.NEW_WARNING))
            for one, stages in zip(inputs, later, strict=True):
                one.stages.extend(stages.result())
                console.stages(
                    one.document.name + ("" if one.is_relayed else remark(one.document, utc_s)),
                    one.stages,
                )
            sender.expect(inputs, repeat)
            for errand in orders:
                console.stages(f"{errand.order.name}: {errand.order.title}", [errand.transmission])
            sender.send(_the_rest(inputs))
            for _ in range(repeat - 1):
                sender.send(_grave_openings(inputs, Claim.FOLLOW_UP))
                sender.send(_the_rest(inputs))
            for errand in list(orders) * repeat:
                packets = errand.transmission.passes.lazy_pass()
                sender.send(_Slot(errand.order.name, packet) for packet in packets)
            for one in afterwards():
                *_, whole = *one.stages, *one.later
                console.stages(one.document.name, [whole])
                for _ in range(repeat):
                    sender.send(_slots(one, whole))
    finally:
        workshop.shutdown(wait=False, cancel_futures=True)
        console.end_progress()
    console.note(
        f"sent {counted(sender.sent, 'packet')} to {sink.name}: "
        f"{duration(sender.airtime_s)} of airtime at {sink.pace}"
    )


def _key_lists_ahead(orders: Sequence[Errand]) -> Iterator[_Slot]:
    """One copy, since the alerts that follow may be signed by a key that it adds."""
    for errand in orders:
        if errand.order.key_list:
            for packet in islice(errand.packets, errand.transmission.passes.source_packets):
                yield _Slot(errand.order.name, packet, Claim.NEW_WARNING)


def _grave_openings(inputs: list[Input], first_claim: Claim) -> Iterator[_Slot]:
    """One copy of each in turn, so that none waits for another's repair."""
    passes = [
        (_slots(one, one.stages[0]), one.stages[0].passes.source_packets)
        for one in inputs
        if one.goes_first
    ]
    claim = first_claim
    while copies := [slot for slots, size in passes for slot in islice(slots, size)]:
        yield from (slot._replace(claim=claim) for slot in copies)
        claim = Claim.FOLLOW_UP


def _the_rest(inputs: list[Input]) -> Iterator[_Slot]:
    finer: list[tuple[Input, Transmission]] = []
    others: list[tuple[Input, Transmission]] = []
    for one in inputs:
        for stage in one.stages[1:] if one.goes_first else one.stages:
            is_early = one.goes_first and stage.stage.name == "finer"
            (finer if is_early else others).append((one, stage))
    finer.sort(key=lambda pair: pair[1].passes.source_packets)
    for one, stage in finer + others:
        yield from _slots(one, stage)


def _slots(one: Input, stage: Transmission) -> Iterator[_Slot]:
    label = f"{one.document.name} {stage.stage.name}"
    return (_Slot(label, packet) for packet in stage.passes.lazy_pass())


class _Sender:
    def __init__(self, sink: Sink, link: Link, console: Console) -> None:
        self.sent, self.airtime_s = 0, 0.0
        self._total, self._expected_s = 0, 0.0
        self._sink, self._link, self._console = sink, link, console

    def expect(self, inputs: list[Input], repeat: int) -> None:
        stages = [stage for one in inputs for stage in one.stages]
        self._total = repeat * sum(stage.passes.packets_per_pass for stage in stages)
        self._expected_s = repeat * sum(map(self._console.pass_airtime_s, stages))

    def send(self, slots: Iterable[_Slot]) -> None:
        for slot in slots:
            self._keep_to_duty_cycle(slot)
            self._write(slot.packet)
            self.sent += 1
            self.airtime_s += self._sink.airtime_s(slot.packet)
            left_s = max(self._expected_s - self.airtime_s, 0)
            total = max(self._total, self.sent)
            self._console.progress(time.monotonic(), slot.label, self.sent, total, left_s)

    def _keep_to_duty_cycle(self, slot: _Slot) -> None:
        time.sleep(self._sink.busy_s())
        while not self._link.allows(time.monotonic(), slot.packet, slot.claim):
            wait_s = self._link.wait_s(time.monotonic(), slot.packet, slot.claim)
            if wait_s > _QUIET_WAIT_S:
                self._console.warn(
                    f"the duty cycle is used up after {self._so_far()}: waiting {duration(wait_s)}"
                )
            time.sleep(wait_s)
        self._link.spend(time.monotonic(), slot.packet, slot.claim)

    def _write(self, packet: bytes) -> None:
        give_up_s = None
        while True:
            try:
                return self._sink.send(packet)
            except OSError as error:
                # A line that is open but takes nothing has had its time already.
                hopeless = not self._sink.can_reopen or isinstance(error, TimeoutError)
                if hopeless or (give_up_s is not None and time.monotonic() >= give_up_s):
                    raise InputError(f"{error}; stopped after {self._so_far()}") from None
                if give_up_s is None:
                    give_up_s = time.monotonic() + _OUTAGE_LIMIT_S
                    self._console.warn(f"{error}; trying again for {_OUTAGE_LIMIT_S} s")

    def _so_far(self) -> str:
        return f"{self.sent:,} of {counted(self._total, 'packet')}"
