"""When each packet goes. No I/O and no clock: a lineup and the time go in, packets come out."""

from typing import Protocol

from tocsin_host.headend.lineup import DRILL, Item, Lineup
from tocsin_host.headend.rota import CALL_OFF, GRAVE, Rota, Track
from tocsin_host.headend.transmitter import Transmission, Transmitter


class Log(Protocol):
    def warn(self, message: str) -> None: ...
    def stages(self, title: str, transmissions: list[Transmission]) -> None: ...


class Carousel:
    """`now_s` is a monotonic time, which paces repeats; `utc_s` only decides what has expired."""

    def __init__(
        self,
        lineup: Lineup,
        transmitter: Transmitter,
        log: Log,
        interval_s: float,
        heartbeat_s: int = 0,
        sender: str = "tocsin",
    ) -> None:
        self.last_track: Track | None = None
        self._lineup = lineup
        self._transmitter = transmitter
        self._log = log
        self._interval_s = interval_s
        self._heartbeat_s = heartbeat_s
        self._sender = sender
        self._heartbeat: Track | None = None
        self._heartbeat_due_s = float("-inf")
        self._rota = Rota()
        self._items: tuple[Item, ...] = ()
        self._tracks: dict[bytes, list[Track]] = {}  # by payload

    def start_again(self) -> None:
        """The link was away, so what was sent just before may not have reached the air."""
        self._heartbeat, self._heartbeat_due_s = None, float("-inf")
        for track in self.tracks():
            if not track.is_long:
                track.start_again()

    def tracks(self) -> list[Track]:
        return [track for tracks in self._tracks.values() for track in tracks]

    def next_packet(self, now_s: float, utc_s: float) -> bytes | None:
        """Call it when the link is free. None means that nothing is due."""
        self._follow(self._lineup.review(utc_s))
        # One at a time, so that a burst of files does not hold up the gravest of them.
        ready = [item for item in self._items if self._may_begin(item)]
        if ready:
            self._prepare(max(ready, key=_rank))
        if self._heartbeat_s and self._heartbeat is None and now_s >= self._heartbeat_due_s:
            beat = self._transmitter.heartbeat(self._sender, int(utc_s), self._heartbeat_s)
            self._heartbeat = Track("heartbeat", beat.passes)
            self._heartbeat_due_s = now_s + self._heartbeat_s

        track = self.last_track = self._rota.choose(self.tracks(), self._heartbeat, now_s)
        if track is None:
            return None
        packet = track.take(now_s, self._interval_s)
        if track is self._heartbeat and track.passes_done:
            self._heartbeat = None
            # However slow the link, heartbeats leave room for alerts.
            self._heartbeat_due_s = max(self._heartbeat_due_s, now_s + self._heartbeat_s / 2)
        return packet

    def _follow(self, items: tuple[Item, ...]) -> None:
        if items is self._items:
            return
        self._items = items
        wanted = {item.document.payload: item for item in items}
        self._tracks = {key: tracks for key, tracks in self._tracks.items() if key in wanted}
        for payload, tracks in self._tracks.items():
            for track in tracks:
                track.rank = _rank(wanted[payload])

    def _may_begin(self, item: Item) -> bool:
        return item.document.payload not in self._tracks and all(map(self._has_gone, item.after))

    def _has_gone(self, payload: bytes) -> bool:
        if payload in self._tracks:
            return all(track.passes_done for track in self._tracks[payload][:1])
        return all(item.document.payload != payload for item in self._items)

    def _prepare(self, item: Item) -> None:
        tracks = self._tracks[item.document.payload] = []
        try:
            transmissions = self._transmitter.prepare(item.document, self._log.warn)
        except ValueError as error:
            self._log.warn(f"{error}; it is not sent")
            return
        self._log.stages(f"{item.name}: first pass", transmissions)
        names = [one.stage.name for one in transmissions]
        for index, (name, one) in enumerate(zip(names, transmissions, strict=True)):
            attachments = name == "whole" and "lean" in names
            tracks.append(Track(f"{item.name} {name}", one.passes, _rank(item), index, attachments))


def _rank(item: Item) -> int:
    if item.calls_off and item.gravity != DRILL:
        return CALL_OFF
    return item.gravity + (GRAVE if item.is_grave else 0)
