"""Checks a message's seal: COSE_Sign1 (RFC 9052) with ES256, or none.

Only the shortest encoding is read, and no header but the algorithm and key id. Were there room for
unsigned bytes, a recorded message could be padded until it had the id of a new one, and stand in
for it.
"""

import hashlib
from binascii import unhexlify

from tocsin.errors import ConfigError, Rejected
from tocsin.records.payload import KIND_KEY_LIST
from tocsin.seal.curve import is_on_curve
from tocsin.seal.p256 import verify
from tocsin.seal.payload import Payload, key_id, sealed_payload
from tocsin.seal.tables import TABLES_KEPT, Tables

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from tocsin.hints import File, Job, Opener

PROTECTED = b"\x84\x47\xa2\x01\x26\x04\x42"  # [<<{1: -7, 4: the two bytes that follow}>>, ...
_KEY_ID_UNPROTECTED = b"\x84\x43\xa1\x01\x26\xa1\x04\x42"  # [<<{1: -7}>>, {4: ...
_TAG = b"\xd2"
_HEADERS_BYTES = 10
SIGNATURE_HEAD = b"\x58\x40"
_SIGNATURE_BYTES = 66
_SLICE_BYTES = 2048

UNSIGNED = "the message is not signed, and this receiver takes only signed ones"
_MALFORMED = "the seal is not COSE_Sign1 with ES256 and a 2-byte key id"


def bytes_head(size: int) -> bytes:
    """The CBOR head of a byte string."""
    if size < 24:
        return bytes((0x40 + size,))
    if size < 0x100:
        return bytes((0x58, size))
    return (
        b"\x59" + size.to_bytes(2, "big") if size < 0x10000 else b"\x5a" + size.to_bytes(4, "big")
    )


def signed_prefix(protected: bytes, content_bytes: int) -> bytes:
    """The Sig_structure (RFC 9052, 4.4) up to its content. `protected` includes its CBOR head."""
    return b"\x84\x6aSignature1" + protected + b"\x40" + bytes_head(content_bytes)


def read_headers(head: bytes, length: int) -> "tuple[bytes, bytes, int]":
    """The protected header, the key id and the offset of the content."""
    start = 1 if head.startswith(_TAG) else 0
    headers = head[start : start + _HEADERS_BYTES]
    if headers.startswith(PROTECTED) and headers[9:] == b"\xa0":
        protected, short_id = headers[1:9], headers[7:9]
    elif headers.startswith(_KEY_ID_UNPROTECTED):
        protected, short_id = headers[1:5], headers[8:]
    else:
        raise Rejected(_MALFORMED)
    start += _HEADERS_BYTES
    for width in (1, 2, 3, 5):
        size = length - start - width - _SIGNATURE_BYTES
        if size > 0 and head[start : start + width] == bytes_head(size):
            return protected, short_id, start + width
    raise Rejected(_MALFORMED)


def _check_keys(keys_hex: "Sequence[str]", place: str) -> None:
    for index, key_hex in enumerate(keys_hex):
        try:
            key = unhexlify(key_hex)
        except ValueError:
            key = b""
        if not is_on_curve(key):
            raise ConfigError(f"{place}[{index}].key is not a P-256 public key")


def _named(keys_hex: "Sequence[str]") -> "list[tuple[str, bytes]]":
    return [(key_id(key_hex), unhexlify(key_hex)) for key_hex in keys_hex]


class Keyring:
    """Root keys sign key lists, and head-end keys all else. Neither is tried on the other's."""

    def __init__(
        self,
        keys_hex: "list[str]",
        takes_unsigned: bool,
        counts: "dict[str, int]",
        open_tables: "Opener | None" = None,
        roots_hex: "Sequence[str]" = (),
        open_added_tables: "Opener | None" = None,
    ) -> None:
        self._unsigned = takes_unsigned
        self._counts = counts
        self.tables = Tables(open_tables, open_added_tables)
        _check_keys(keys_hex, "trust")
        _check_keys(roots_hex, "roots")
        self._keys, self._roots = _named(keys_hex), _named(roots_hex)
        if any(root in self._keys for root in self._roots):
            raise ConfigError("a root key is also trusted for alerts")

    def trust(self, keys_hex: "list[str]") -> None:
        self._keys = _named(keys_hex)
        self.tables.keep_only([key for _, key in self._keys])

    def warm_up(self) -> "Job[None]":
        """Get tables ahead of the first message."""
        for _, key in self._keys[:TABLES_KEPT]:
            yield from self.tables.for_key(key)

    def unseal(self, message: "File", length: int) -> "Job[Payload]":
        """Find the payload in `message`, or raise Rejected. The caller says where it is kept."""
        head = message.read(len(_TAG) + _HEADERS_BYTES + 6)
        if head[0] < 0x80:
            if not self._unsigned:
                raise Rejected(UNSIGNED)
            return sealed_payload(head[0], 0, length, "")
        protected, short_id, start = read_headers(head, length)
        end = length - _SIGNATURE_BYTES
        keys = self._roots if head[start] == KIND_KEY_LIST else self._keys
        keys = [one for one in keys if unhexlify(one[0][:4]) == short_id]
        if not keys:
            if not self._unsigned:
                name = f"{short_id[0]:02x}{short_id[1]:02x}"
                raise Rejected(f"the signature is by key {name}, which is not trusted")
            return sealed_payload(head[start], start, end, "")

        hasher = hashlib.sha256(signed_prefix(protected, end - start))
        message.seek(start)
        for offset in range(start, end, _SLICE_BYTES):
            if offset > start:
                yield
            hasher.update(message.read(min(_SLICE_BYTES, end - offset)))
        if message.read(2) != SIGNATURE_HEAD:
            raise Rejected(_MALFORMED)
        signer = yield from self._signer(keys, hasher.digest(), message.read(64))
        return sealed_payload(head[start], start, end, signer)

    def _signer(
        self, keys: "list[tuple[str, bytes]]", digest: bytes, signature: bytes
    ) -> "Job[str]":
        for name, key in keys:
            table = yield from self.tables.for_key(key)
            self._counts["verifications"] += 1
            if (yield from verify(table, digest, signature)):
                self._counts["verified"] += 1
                return name
        raise Rejected("the signature is wrong: the message is altered or forged")
