"""From a lineup's items to tracks that may go on air.

An item's opening is prepared first, and its other stages once that has been on air. Each stage is
let out when the one before it has had a turn.
"""

from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import Protocol

from tocsin_host.headend.changes import Changes
from tocsin_host.headend.lineup import Item
from tocsin_host.headend.link import Link
from tocsin_host.headend.reach import Reach
from tocsin_host.headend.rota import precedence
from tocsin_host.headend.track import Role, Track
from tocsin_host.headend.transmitter import Transmission, Transmitter
from tocsin_host.headend.workshop import Workshop


class Log(Protocol):
    def note(self, message: str) -> None: ...
    def warn(self, message: str) -> None: ...
    def stages(self, title: str, transmissions: list[Transmission]) -> None: ...


class _Programme:
    """One item's stages."""

    def __init__(self, item: Item) -> None:
        self.item = item
        self.stages: Iterator[Transmission] = iter(())
        self.tracks: list[Track] = []
        self.let_out = 0  # so many of the tracks
        self.is_complete = self.is_dropped = self.rest_is_ordered = False

    @property
    def has_opened(self) -> bool:
        """Or never will."""
        return bool(self.tracks[0].turns_done) if self.tracks else self.is_complete


class Programmes:
    """`place` hears of a track that may go on air or whose item has changed; `drop`, of its end.

    Only `_prepare` runs in the workshop. It hands its results back as calls for `collect` to make.
    """

    def __init__(
        self,
        transmitter: Transmitter,
        link: Link,
        log: Log,
        workshop: Workshop,
        place: Callable[[Track], None],
        drop: Callable[[Track], None],
    ) -> None:
        self._transmitter = transmitter
        self._link = link
        self._log = log
        self._workshop = workshop
        self._place, self._drop = place, drop
        self._reach = Reach(None if transmitter.is_sifted else transmitter.coverage)
        self._changes = Changes()
        self._all: dict[bytes, _Programme] = {}  # by payload
        self._held: dict[_Programme, None] = {}  # until what they come after has been on air
        self._awaited: set[_Programme] = set()  # grave, with an opening in the workshop
        self._results: deque[Callable[[], None]] = deque()

    @property
    def awaits_a_warning(self) -> bool:
        return bool(self._awaited)

    def tracks(self) -> Iterator[list[Track]]:
        """Of each item that has any."""
        return (one.tracks for one in self._all.values() if one.tracks)

    def follow(self, items: tuple[Item, ...]) -> None:
        changed, gone = self._changes.since_last(items)
        for payload in gone:
            self._end(self._all.pop(payload))
        new = []
        for payload, item in changed.items():
            programme = self._all.get(payload)
            if programme and programme.item.sealed[:1] != item.sealed[:1]:  # as under a new key
                self._end(self._all.pop(payload))
            if programme is None or programme.is_dropped:
                new.append(self._all.setdefault(payload, _Programme(item)))
            elif programme.item != item:
                self._revise(programme, item)
        for programme in sorted(new, key=lambda one: precedence(one.item)):
            if programme.item.sealed:
                programme.rest_is_ordered = True
                self._take_sealed(programme)
                continue
            if programme.item.is_grave:
                self._awaited.add(programme)
            self._order(programme, is_opening=True)
        self._let_out_held()

    def collect(self) -> None:
        while self._results:
            self._results.popleft()()

    def first_turn_ended(self, track: Track) -> None:
        programme = self._all[track.item.document.payload]
        self._let_out(programme)
        self._let_out_held()
        if not programme.rest_is_ordered:
            programme.rest_is_ordered = True
            self._order(programme, is_opening=False)

    def start_again(self) -> None:
        for programme in self._all.values():
            programme.let_out = 0
            for track in programme.tracks:
                self._drop(track)
                track.start_again()
        for programme in self._all.values():
            self._let_out(programme)

    def _end(self, programme: _Programme) -> None:
        programme.is_dropped = True
        self._held.pop(programme, None)
        self._awaited.discard(programme)
        for track in programme.tracks:
            self._drop(track)

    def _revise(self, programme: _Programme, item: Item) -> None:
        programme.item = item
        for track in programme.tracks:
            track.item = item
        for track in programme.tracks[: programme.let_out]:
            self._place(track)
        self._take_sealed(programme)

    def _take_sealed(self, programme: _Programme) -> None:
        for stage in programme.item.sealed[len(programme.tracks) :]:
            self._receive(programme, self._transmitter.packetise(stage))

    def _order(self, programme: _Programme, is_opening: bool) -> None:
        item = programme.item
        order = (not item.is_grave, not is_opening, *precedence(item))
        task = partial(self._prepare, programme, is_opening)
        self._workshop.submit(task, order, is_urgent=is_opening and item.is_grave)

    def _prepare(self, programme: _Programme, is_opening: bool) -> None:
        """One stage at a time, so that a graver item can go between two of them."""
        if programme.is_dropped:
            return
        item, stage = programme.item, None

        def warn(message: str) -> None:
            self._results.append(partial(self._log.warn, message))

        try:
            if is_opening and self._reach.leaves_out(item.document):
                message = f"{item.name}: left out: it cannot touch the coverage"
                self._results.append(partial(self._log.note, message))
            elif is_opening:
                programme.stages = self._transmitter.stream(item.document, warn)
            stage = next(programme.stages, None)
        except Exception as error:  # whatever one file does, the others must stay on air
            cause = error if isinstance(error, ValueError) else f"{item.name}: {error!r}"
            warn(f"{cause}; {'it' if is_opening else 'the rest of it'} is not sent")
        self._results.append(partial(self._receive, programme, stage))
        if stage and not is_opening:
            self._order(programme, is_opening=False)

    def _receive(self, programme: _Programme, stage: Transmission | None) -> None:
        self._awaited.discard(programme)
        if programme.is_dropped:
            return
        tracks = programme.tracks
        if stage is None:
            programme.is_complete = True
            self._let_out_held()
            if tracks:
                title = f"{programme.item.name}: first pass"
                self._log.stages(title, [track.transmission for track in tracks])
            return
        track = Track(programme.item, stage, _role(stage, tracks), self._link.cost_s(stage.sample))
        track.is_shed = bool(tracks) and tracks[0].is_shed
        tracks.append(track)
        self._let_out(programme)

    def _let_out(self, programme: _Programme) -> None:
        for track in programme.tracks[programme.let_out :]:
            if programme.let_out:
                if not programme.tracks[programme.let_out - 1].turns_done:
                    return
            elif not all(map(self._has_opened, programme.item.after)):
                self._held[programme] = None
                return
            programme.let_out += 1
            self._place(track)

    def _let_out_held(self) -> None:
        held, self._held = self._held, {}
        for programme in held:
            self._let_out(programme)

    def _has_opened(self, payload: bytes) -> bool:
        return payload not in self._all or self._all[payload].has_opened


def _role(stage: Transmission, earlier: list[Track]) -> Role:
    if not earlier:
        return Role.OPENING
    if stage.stage.name == "finer":
        return Role.FINER
    return Role.ATTACHMENTS if earlier[-1].transmission.stage.name == "lean" else Role.TEXT
