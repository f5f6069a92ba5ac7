"""The body of every adapter's loop: it joins a receiver to its links, GPS, outputs and inputs."""

from tocsin import __version__
from tocsin.config import complete
from tocsin.receiver import Receiver
from tocsin.store.journal import Journal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Emit, Input, Json, Opener, Output, Source, Storage

__all__ = ["Agent"]

_MAX_WAIT_MS = 60_000
_INPUT_POLL_MS = 50
_OUTPUT_RETRY_MS = 2000
_REPLAY_READS = 64


class Agent:
    """A part that raises becomes a fault and is tried again; the other parts carry on.

    A source whose `replay` is true, such as a file, is read only as fast as it is dealt with.
    `open_tables` gives the file of tables that `deploy` makes for the signature check.
    Every event goes to the journal too, which begins with `boot_event`. If `writes_lose_bytes` of
    a link, even a siren's start waits for a lull before it is written.
    """

    def __init__(
        self,
        config: "Json",
        storage: "Storage",
        links: "list[Source]",
        gps: "Source | None",
        outputs: "dict[str, Output]",
        emit: "Emit",
        now_ms: int,
        inputs: "dict[str, Input] | None" = None,
        utc_s: int | None = None,
        pin_time: bool = False,
        open_tables: "Opener | None" = None,
        boot_event: "Json | None" = None,
        writes_lose_bytes: bool = False,
    ) -> None:
        config = complete(config)
        self._links = links
        self._link_names = [f"link-{index + 1}" for index in range(len(links))]
        self._gps = gps
        self._outputs = outputs
        self._inputs = inputs or {}
        self._emit = emit
        self._now_ms = now_ms
        self._unsent: dict[str, Json | None] = {}  # None switches off
        self._giving: dict[str, Json | None] = dict.fromkeys(outputs)
        self._tick_ms = dict.fromkeys(outputs, now_ms)
        if gps:
            from tocsin.gps.nmea import NmeaReader  # a reader, chosen by the config

            self._nmea = NmeaReader()
        self._journal = Journal(storage, config, writes_lose_bytes, emit, now_ms)
        self._journal.note(
            boot_event or {"event": "boot", "name": config["name"], "version": __version__}, now_ms
        )
        self.receiver = Receiver(
            config, storage, self._on_event, now_ms, gps is not None, open_tables, self._drive_all
        )
        if utc_s is not None:
            self.receiver.set_time(utc_s, now_ms, pin_time)
        self._journal.follow_clock(self.receiver.clock_offset_ms, now_ms)
        self._drive_all()

    def step(self, now_ms: int) -> int:
        """Returns the milliseconds until it is needed again, unless bytes arrive; 0 if at once."""
        self._now_ms = now_ms
        heard = self._read_gps(now_ms)
        if not (heard and getattr(self._gps, "replay", False)):
            for index, link in enumerate(self._links):
                heard = self._read_link(index, link, now_ms) or heard
        self._read_inputs(now_ms)
        wait_ms = min(self.receiver.step(now_ms), _MAX_WAIT_MS)
        for name in self._outputs:
            due_ms = self._tick_ms[name]
            if due_ms <= now_ms:
                due_ms = self._drive(name)
            wait_ms = min(wait_ms, due_ms - now_ms)
        if heard or self.receiver.has_new_faults:
            wait_ms = 0
        self._journal.follow_clock(self.receiver.clock_offset_ms, now_ms)
        wait_ms = self._journal.step(wait_ms, self._is_urgent, now_ms)
        return min(wait_ms, _INPUT_POLL_MS) if self._inputs else wait_ms

    def status(self, now_ms: int) -> "Json":
        return self.receiver.status(now_ms)

    def close(self, now_ms: int) -> None:
        """Switch every output off. Go on calling their `tick` until it gives None."""
        self._now_ms = now_ms
        self.receiver.close(now_ms)
        self._journal.note({"event": "stop"}, now_ms)
        self._journal.write(now_ms, everything=True)

    def _is_urgent(self) -> bool:
        return self.receiver.is_urgent

    def _read(self, name: str, source: "Source") -> bytes | None:
        try:
            data = source.read()
        except Exception as error:
            self.receiver.set_fault(name, f"it cannot be read: {error}")
            return None
        self.receiver.set_fault(name, None)
        return data

    def _read_gps(self, now_ms: int) -> bool:
        data = self._read("gps-port", self._gps) if self._gps else None
        if data and self._nmea.feed(data):
            nmea = self._nmea
            position = (nmea.lat_udeg, nmea.lon_udeg, nmea.height_m)
            self.receiver.set_fix(position, nmea.utc_s, now_ms)  # type: ignore[arg-type]
        return bool(data)

    def _read_link(self, index: int, link: "Source", now_ms: int) -> bool:
        replay = getattr(link, "replay", False)
        for _ in range(_REPLAY_READS if replay else 1):
            if replay and self.receiver.busy:
                break
            data = self._read(self._link_names[index], link)
            if not data:
                return False
            self._journal.heard_ms = now_ms
            self.receiver.feed(index, data, now_ms)
        return True

    def _read_inputs(self, now_ms: int) -> None:
        for name, button in self._inputs.items():
            try:
                pressed = button.pressed(now_ms)
            except Exception as error:
                self.receiver.set_fault("input-" + name, f"it cannot be read: {error}")
                continue
            self.receiver.set_fault("input-" + name, None)
            if pressed and name == "silence":
                self.receiver.silence()
            elif pressed:
                self.receiver.self_test(now_ms)

    def _on_event(self, event: "Json") -> None:
        name = event.get("output")
        if name in self._outputs:  # the pin first, the log after
            self._unsent[name] = self._giving[name] = event if event["on"] else None
            self._drive(name)
        self._journal.note(event, self._now_ms)
        self._emit(event)

    def _drive_all(self) -> None:
        """Those that are off are told so, which takes each driver as far as its pins."""
        for name, signal in self._giving.items():
            if not signal:
                self._unsent[name] = None
            self._drive(name)

    def _drive(self, name: str) -> int:
        """Hand the output any signal that it has not taken yet, and tick it, even when idle."""
        output, now_ms = self._outputs[name], self._now_ms
        try:
            if name in self._unsent:
                signal = self._unsent[name]
                if signal:
                    output.start(signal, now_ms)
                else:
                    output.stop(now_ms)
                del self._unsent[name]
            wait_ms = output.tick(now_ms)
            fault = None
        except Exception as error:
            self._unsent[name] = self._giving[name]
            wait_ms, fault = _OUTPUT_RETRY_MS, f"it cannot be driven: {error}"
        due_ms = self._tick_ms[name] = now_ms + (_MAX_WAIT_MS if wait_ms is None else wait_ms)
        self.receiver.set_fault("output-" + name, fault)
        return due_ms
