"""The two orders, as docs/wire-format.md lays them out. The host reads them with this too."""

import hashlib
import io
from binascii import hexlify

from tocsin.codec.cbor import Reader
from tocsin.errors import Rejected
from tocsin.seal.curve import is_on_curve

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Json, Storage
    from tocsin.records.payload import Payload

MAX_ORDER_BYTES = 2048
MAX_ADDED = 8
MAX_WITHDRAWN = 64
MAX_LIFETIME_S = 3600
TESTS = ("silent", "growl")
KEY_BYTES = 64
_KEY_ID_BYTES = 8


class PoleTest:
    def __init__(self, data: bytes) -> None:
        reader = _open(data, 6)
        # Of the payload, since anyone can turn one valid signature into another.
        self.id = hexlify(hashlib.sha256(data).digest()[:4]).decode()
        self.kind = TESTS[_within(reader.integer(), 0, len(TESTS) - 1, "kind of test")]
        self.sender = reader.text(MAX_ORDER_BYTES)
        self.from_s = _within(reader.integer(), 0, 1 << 36, "time")
        self.until_s = self.from_s + _within(reader.integer(), 1, MAX_LIFETIME_S, "lifetime")
        self.poles = _texts(reader)  # none is all
        self.sample = reader.bytes(MAX_ORDER_BYTES)  # an alert to judge, after its form byte
        _close(reader, data)


def read_key_list(data: bytes) -> "Json":
    """Plain data, as it is stored. Each added key is as in a config's `trust`."""
    reader = _open(data, 3)
    serial = _within(reader.integer(), 1, 1 << 32, "serial")
    count = _within(reader.array(), 0, MAX_ADDED, "count of added keys")
    added = [_added_key(reader) for _ in range(count)]
    count = _within(reader.array(), 0, MAX_WITHDRAWN, "count of withdrawn keys")
    withdrawn = [hexlify(reader.bytes(_KEY_ID_BYTES)).decode() for _ in range(count)]
    _close(reader, data)
    return {"serial": serial, "added": added, "withdrawn": withdrawn}


def bytes_of(payload: "Payload", storage: "Storage") -> bytes:
    """A receiver that takes unsigned alerts still takes no unsigned order."""
    if not payload.key_id:
        raise Rejected("an order is not signed by a key that may give it")
    stream = payload.open(storage, 0)
    try:
        return stream.read(MAX_ORDER_BYTES + 1)
    finally:
        stream.close()


def _added_key(reader: Reader) -> "Json":
    _within(reader.array(), 3, 3, "count of a key's fields")
    key = reader.bytes(KEY_BYTES)
    if not is_on_curve(key):
        raise Rejected("an added key is not a P-256 public key")
    senders, statuses = _texts(reader), _texts(reader)
    return {"key": hexlify(key).decode(), "senders": senders or None, "statuses": statuses or None}


def _open(data: bytes, fields: int) -> Reader:
    _within(len(data), 1, MAX_ORDER_BYTES, "size")
    reader = Reader(io.BytesIO(data))
    _within(reader.array(), fields, fields, "count of fields")
    return reader


def _close(reader: Reader, data: bytes) -> None:
    if reader.offset != len(data):
        raise reader.error("goes on after the order's end")


def _texts(reader: Reader) -> list[str]:
    count = _within(reader.array(), 0, MAX_ORDER_BYTES, "count of names")
    return [reader.text(MAX_ORDER_BYTES) for _ in range(count)]


def _within(value: int, low: int, high: int, what: str) -> int:
    if not low <= value <= high:
        raise Rejected(f"an order's {what} is {value}, out of range ({low} to {high})")
    return value
