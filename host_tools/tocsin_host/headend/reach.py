"""Which documents a head-end with a coverage leaves out."""

from tocsin.records.identity import DIVIDER
from tocsin_host.formats import Document
from tocsin_host.headend.notices import notices_of
from tocsin_host.headend.stages import Coverage, may_touch

_REMEMBERED = 200_000


class Reach:
    """A message that may end one that was sent always goes, wherever its own area is.

    Whatever it does not remember leaving out may have been sent, as before a restart.
    """

    def __init__(self, coverage: Coverage | None) -> None:
        self._coverage = coverage
        self._was_sent: dict[str, bool] = {}  # by the key of a sender and identifier

    def leaves_out(self, document: Document) -> bool:
        if self._coverage is None:
            return False
        notices = notices_of(document)
        own = [link.name.key for notice in notices for link in notice.links]
        named = [
            name.key
            for notice in notices
            for link in notice.links
            if link.kind != "alert"
            for name in link.references
            if name.identifier != DIVIDER
        ]
        only_ends_others = bool(named) and all(notice.calls_off for notice in notices)
        is_sent = (
            any(self._was_sent.get(key, False) for key in own)
            or any(self._was_sent.get(key, True) for key in named)
            or (not only_ends_others and may_touch(document, self._coverage))
        )
        if len(self._was_sent) > _REMEMBERED:
            self._was_sent = {}
        self._was_sent.update(dict.fromkeys(own, is_sent))
        return not is_sent
