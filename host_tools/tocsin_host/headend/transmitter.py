"""From a document to the packets of its stages."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from tocsin_host.errors import InputError
from tocsin_host.formats import KIND_DE, Document
from tocsin_host.headend.heartbeat import heartbeat
from tocsin_host.headend.limits import refusals
from tocsin_host.headend.stages import Coverage, Pole, Stage, plan, prepare, warm_up
from tocsin_host.orders.order import Order
from tocsin_host.phrases import first_few
from tocsin_host.wire.keys import PrivateKey
from tocsin_host.wire.packets import Packetiser
from tocsin_host.wire.seal import seal

ORDER_STAGE = "order"


class Passes(Protocol):
    @property
    def source_packets(self) -> int: ...
    @property
    def packets_per_pass(self) -> int: ...
    def lazy_pass(self) -> Iterator[bytes]: ...


class Transmission(NamedTuple):
    stage: Stage
    passes: Passes
    sample: bytes  # as long as each of its packets, to work out airtime with

    @property
    def packets_per_interval(self) -> int:
        """For a short message that is repeated, half of a pass's repair is enough."""
        return (self.passes.source_packets + self.passes.packets_per_pass) // 2

    def endless(self) -> Iterator[bytes]:
        while True:
            yield from self.passes.lazy_pass()


class _BarePasses(NamedTuple):
    payload: bytes
    source_packets: int = 1
    packets_per_pass: int = 1

    def lazy_pass(self) -> Iterator[bytes]:
        yield self.payload


@dataclass(frozen=True)
class Transmitter:
    key: PrivateKey | None = None
    mtu: int = 222
    loss_percent: float = 10
    stages: str = "all"
    bare_bytes: int | None = None  # send bare payloads, of at most this size
    coverage: Coverage | None = None
    roster: Sequence[Pole] = ()
    is_sifted: bool = False  # what cannot touch the coverage has been left out already

    @property
    def has_briefs(self) -> bool:
        return self.bare_bytes is None and self.stages != "whole"

    @property
    def full_packet(self) -> bytes:
        return bytes(self.mtu)

    def stray_poles(self) -> str | None:
        """A warning: the coverage is too small, or has latitude and longitude the wrong way."""
        names = [
            pole.name
            for pole in self.roster
            if self.coverage and not self.coverage.holds(pole.latitude, pole.longitude)
        ]
        if not names:
            return None
        some = first_few(names)
        return f"roster: outside the coverage, so warnings for them may be left out: {some}"

    def warm_up(self) -> None:
        warm_up(self.has_briefs)

    def stream(self, document: Document, warn: Callable[[str], None]) -> Iterator[Transmission]:
        """Works out each stage when asked. Raises InputError if this link cannot carry it."""
        stages = []
        try:
            for one in self._transmissions(document, warn):
                stages.append(one.stage)
                yield one
        except ValueError as error:
            raise InputError(f"{document.name}: {error}") from None
        for refusal in refusals(document, stages):
            warn(f"{document.name}: {refusal}")

    def heartbeat(self, sender: str, now_s: int, interval_s: int) -> Transmission:
        payload = heartbeat(sender, now_s, interval_s)
        if self.bare_bytes is not None:
            return self._bare("heartbeat", payload)
        return self.packetise(Stage("heartbeat", seal(KIND_DE, payload, self.key)))

    def fresh_heartbeat(self, sender: str, now_s: int, interval_s: int) -> Transmission | None:
        """One that may go on air now, if there is any."""
        return self.heartbeat(sender, now_s, interval_s)

    def of_order(self, order: Order) -> Transmission:
        """As it is, whatever this link's key. Raises InputError if this link cannot carry it."""
        if self.bare_bytes is not None:
            raise InputError(f"{order.name}: an order needs its seal, which a bare link has not")
        return self.packetise(Stage(ORDER_STAGE, order.message))

    def _transmissions(
        self, document: Document, warn: Callable[[str], None]
    ) -> Iterator[Transmission]:
        if self.bare_bytes is not None:
            yield self._bare("whole", document.payload)
            return
        try:
            stages = prepare(document, self.key, self.stages, self.mtu, self.coverage, self.roster)
            yield from map(self.packetise, stages)
        except Exception as error:  # early stages only save time: the alert must go out anyway
            whole = self.packetise(plan(document, self.key, "whole", self.mtu)[0])
            warn(f"{document.name}: is sent whole, as its early stages failed: {error!r}")
            yield whole

    def packetise(self, stage: Stage) -> Transmission:
        passes = Packetiser(stage.message, self.mtu, self.loss_percent)
        sample = next(Packetiser(stage.message, self.mtu, loss_percent=0).lazy_pass())
        return Transmission(stage, passes, sample)

    def _bare(self, name: str, payload: bytes) -> Transmission:
        if self.bare_bytes is not None and len(payload) > self.bare_bytes:
            raise ValueError(
                f"its {len(payload):,} bytes do not fit one frame of {self.bare_bytes:,}; "
                "send it without --bare"
            )
        return Transmission(Stage(name, payload), _BarePasses(payload), payload)
