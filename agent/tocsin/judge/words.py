"""CAP's lists of words, `addresses` and `references`, read as they stream past."""

from tocsin.civil import days_from_civil
from tocsin.records.identity import KEEP_BYTES, message_key, with_named_time, with_reference

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class Words:
    """Splits text, fed in pieces, at white space. Feed it a last space to finish."""

    def __init__(self, take: "Callable[[bytes], None]", quoted: bool = False) -> None:
        self._take = take
        self._quoted = quoted
        self._tail = b""

    def feed(self, piece: bytes) -> None:
        text = self._tail + piece
        parts = text.split(b'"') if self._quoted else [text]
        words = []
        for index, part in enumerate(parts):
            words += [part] if index % 2 else part.split()
        if len(parts) % 2 == 0:
            self._tail = b'"' + words.pop()
        else:
            self._tail = words.pop() if parts[-1][-1:].strip() else b""
        self._tail = self._tail[: 3 * KEEP_BYTES]
        for word in words:
            self._take(word)


class References:
    """Gathers the keys named by the words of CAP's `references`: sender,identifier,sent."""

    def __init__(self, sent_s: int = 0) -> None:
        self.keys = b""
        self.named_times_s: tuple[int, ...] = ()
        self.sent_s = sent_s  # of the message that has them
        self._loose = b""  # words of a reference that has spaces in it

    def take(self, word: bytes) -> None:
        joined = (self._loose + b" " + word)[-3 * KEEP_BYTES :]
        whole = self._add(word)
        if self._loose:
            whole = self._add(joined) or whole
        self._loose = b"" if whole else joined

    def close(self) -> bytes:
        if self._loose:
            self._add(self._loose.rstrip(b",") + b",?")  # the time was left out
        return self.keys

    def found(self, sender: bytes, identifier: bytes, time_s: int | None) -> None:
        self.keys = with_reference(self.keys, message_key(sender, identifier))
        self.named_times_s = with_named_time(self.named_times_s, time_s, self.sent_s)

    def _add(self, text: bytes) -> bool:
        fields = text.strip(b", ").split(b",")
        if len(fields) >= 3:
            self.found(fields[0], b",".join(fields[1:-1]), _instant_s(fields[-1]))
        return len(fields) >= 3


def _instant_s(text: bytes) -> int | None:
    """From the likes of 2026-03-01T12:00:00-05:00, with or without a fraction or a zone."""
    text = text.strip()
    try:
        days = days_from_civil(int(text[:4]), int(text[5:7]), int(text[8:10]))
        minutes = int(text[11:13]) * 60 + int(text[14:16])
        if len(text) >= 25 and text[-6:-5] in b"+-":
            offset_min = int(text[-5:-3]) * 60 + int(text[-2:])
            minutes += offset_min if text[-6:-5] == b"-" else -offset_min
        return days * 86400 + minutes * 60 + int(text[17:19])
    except ValueError:
        return None
