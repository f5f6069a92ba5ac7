"""Turns a payload into a message: compressed where that helps, and signed."""

import zlib
from typing import TYPE_CHECKING

from tocsin.inflate import WINDOW_BITS
from tocsin.seal import cose
from tocsin.seal.payload import DEFLATED, KIND_CAP, KIND_DE, key_id

if TYPE_CHECKING:
    from tocsin_host.wire.keys import PrivateKey

__all__ = ["seal", "sealed_bytes"]


def seal(kind: int, payload: bytes, key: "PrivateKey | None") -> bytes:
    """The same arguments give the same message (RFC 6979), so that repeats add up."""
    content = content_of(kind, payload)
    return content if key is None else sign(content, key)


def content_of(kind: int, payload: bytes) -> bytes:
    if kind not in (KIND_CAP, KIND_DE):
        raise ValueError(f"payload kind {kind!r} is unknown")
    deflated = zlib.compress(payload, 9, -WINDOW_BITS)
    if len(deflated) < len(payload):
        kind, payload = kind + DEFLATED, deflated
    return bytes([kind]) + payload


def sealed_bytes(payload_bytes: int, signed: bool) -> int:
    """The length of the message for a payload that does not compress."""
    content_bytes = 1 + payload_bytes
    return len(_sign1(bytes(2), bytes(content_bytes), bytes(64))) if signed else content_bytes


def sign(content: bytes, key: "PrivateKey") -> bytes:
    from cryptography.hazmat.primitives.asymmetric import ec, utils
    from cryptography.hazmat.primitives.hashes import SHA256

    from tocsin_host.wire.keys import public_hex

    short_id = bytes.fromhex(key_id(public_hex(key)))[:2]
    signed = cose.signed_prefix(cose.PROTECTED[1:] + short_id, len(content)) + content
    r, s = utils.decode_dss_signature(
        key.sign(signed, ec.ECDSA(SHA256(), deterministic_signing=True))
    )
    return _sign1(short_id, content, r.to_bytes(32) + s.to_bytes(32))


def _sign1(short_id: bytes, content: bytes, signature: bytes) -> bytes:
    headers = cose.PROTECTED + short_id + b"\xa0"
    return headers + cose.bytes_head(len(content)) + content + cose.SIGNATURE_HEAD + signature
