"""One source's bytes, made ready for the desk. This runs on the source's own thread."""

import hashlib
import re
import threading
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from tocsin_host.errors import InputError
from tocsin_host.formats import Document
from tocsin_host.habits import Editor
from tocsin_host.headend.notices import Notice, notices_of
from tocsin_host.headend.stages import may_touch
from tocsin_host.serve.logbook import Logbook
from tocsin_host.serve.settings import Places, Reading


class Arrival(NamedTuple):
    name: str
    source: str
    who: str
    document: Document
    notices: list[Notice]
    origin: bytes  # a digest of the document as it came, before any audio was added
    arrived_s: float | None = None  # by the monotonic clock; None for what was read from disk
    why_unwanted: str | None = None  # by the filters, which know nothing of what went out
    has_wanted_sender: bool = True

    @property
    def identity(self) -> str:
        return identity_of(self.notices)


def identity_of(notices: Sequence[Notice]) -> str:
    """The same for copies of a message, as receivers would take them to be."""
    names = [(one.own.name.key, one.own.name.sent_s, one.own.kind, one.status) for one in notices]
    names += [(link.name.key, link.name.sent_s, "", "") for link in notices[0].envelope[:1]]
    return hashlib.sha256(repr(names).encode()).hexdigest()[:24]


class Inlet:
    def __init__(
        self,
        source: str,
        reading: Reading,
        places: Places,
        logbook: Logbook,
        utc_s: Callable[[], float],
    ) -> None:
        self.source = source
        self.received = self.refused = 0
        self._reading, self._places, self._logbook, self._utc_s = reading, places, logbook, utc_s
        self._editor = Editor(reading.habits)
        self._lock = threading.Lock()

    def read(self, data: bytes, name: str) -> Document:
        """What was signed, if the source has to sign. Raises InputError."""
        reading = self._reading
        try:
            return reading.policy.read(data, name, self._utc_s(), reading.strict).document
        except InputError:
            raise
        except Exception as error:  # whatever one document does, the others must stay on air
            raise InputError(f"{name}: cannot be read: {error!r}") from None

    def refuse(self, reason: str, who: str = "") -> None:
        self.refused += 1
        self._logbook.record("refused", reason, who=who or self.source)

    def remember(self, documents: Sequence[Document]) -> None:
        """What an earlier run accepted, to which later messages may have to be tied."""
        with self._lock:
            self._editor.edit(documents, lambda _reason: None)

    def prepare(
        self,
        documents: Sequence[Document],
        refuse: Callable[[str], None],
        arrived_s: float | None = None,
    ) -> list[Arrival | None]:
        """All at once, so that their order does not hide what follows what. None takes the place
        of one that must not go on air, and `refuse` hears why."""
        arrived_s = arrived_s or time.monotonic()
        with self._lock:
            self.received += len(documents)
            edited = self._editor.edit(documents, refuse)
        arrivals: list[Arrival | None] = []
        for document in edited:
            try:
                arrivals.append(self._arrival(document, arrived_s) if document else None)
            except Exception as error:
                refuse(f"{document and document.name}: cannot be read: {error!r}")
                arrivals.append(None)
        return arrivals

    def _arrival(self, document: Document, arrived_s: float) -> Arrival:
        places, wanted = self._places, self._reading.filter
        stranger = wanted.why_not_sender(document)
        why_unwanted = stranger or wanted.why_not_content(document)
        document = located = self._outlined(document)
        if places.boundaries and not why_unwanted:
            located = places.boundaries.without_distant_codes(document)
        if self._reading.within_coverage and not (
            why_unwanted or may_touch(located, places.coverage)
        ):
            why_unwanted = "it cannot touch the coverage"
        notices = notices_of(document)
        identifier = re.sub(r"[^\w.:@+-]+", "_", notices[0].own.name.identifier)[-80:]
        name = f"{self.source}/{identifier}#{identity_of(notices)[:10]}"
        origin = hashlib.sha256(document.payload).digest()[:12]
        return Arrival(
            name,
            self.source,
            self.source,
            document,
            notices,
            origin,
            arrived_s,
            why_unwanted,
            not stranger,
        )

    def _outlined(self, document: Document) -> Document:
        boundaries = self._places.boundaries
        try:
            return boundaries.outlined(document) if boundaries else document
        except Exception as error:  # receivers that have geocodes can still judge it
            self._logbook.record("warning", f"{document.name}: cannot be outlined: {error!r}")
            return document
