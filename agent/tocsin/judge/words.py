"""CAP's lists of words, `addresses` and `references`, read as they stream past."""

from tocsin.records.identity import KEEP_BYTES, message_key, with_reference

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

    def __init__(self) -> None:
        self.keys = b""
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

    def _add(self, text: bytes) -> bool:
        fields = text.strip(b", ").split(b",")
        if len(fields) < 3:
            return False
        self.keys = with_reference(self.keys, message_key(fields[0], b",".join(fields[1:-1])))
        return True
