"""The shapes of CBOR that recur in a compact DE."""

from tocsin.codec.cbor import ARRAY, TEXT, UNSIGNED, Reader
from tocsin.records.identity import KEEP_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from tocsin.hints import Job


def read_map(reader: Reader, read_value: "Callable[[int], Job[bool]]") -> "Job[None]":
    """Give each integer key to `read_value`, and skip the values for which it returns False."""
    last_key = -1
    for _ in range(reader.map()):
        major, key = head = reader.head()
        if major != UNSIGNED:
            yield from reader.skip(head)
            yield from reader.skip()
        elif key <= last_key:  # a filter that came after the content would come too late
            raise reader.error("has keys out of order")
        else:
            last_key = key
            if not (yield from read_value(key)):
                yield from reader.skip()
        if major != UNSIGNED or key > 23:
            yield


def read_code(reader: Reader) -> "Job[int]":
    """An enumeration, or -1 for a value that has no number."""
    head = reader.head()
    yield from reader.skip(head)
    return head[1] if head[0] == UNSIGNED else -1


def read_texts(reader: Reader, take: "Callable[[bytes], None]") -> "Job[None]":
    """The start of a text, or of each text in an array. Anything else is passed over."""
    head = reader.head()
    is_array = head[0] == ARRAY
    for _ in range(head[1] if is_array else 1):
        major, size = reader.head() if is_array else head
        if major == TEXT:
            start = reader.take(min(size, KEEP_BYTES))
            yield from reader.discard(size - len(start))
            take(start)
        else:
            yield from reader.skip((major, size))
        yield


def read_value_lists(reader: Reader, take: "Callable[[bytes, bytes], None]") -> "Job[None]":
    """Lists of a name and its values, as roles, addresses and political codes are written."""
    for _ in range(reader.array()):
        name = b""
        for index in range(reader.array()):
            text = yield from reader.text_start(KEEP_BYTES)
            if index:
                take(name, text)
            else:
                name = text
            yield
        yield
