"""The payload inside a message: its form, and the key that signed it."""

import hashlib
from binascii import hexlify, unhexlify

from tocsin.codec.sniff import payload_kind
from tocsin.errors import Rejected
from tocsin.records.payload import KIND_CAP, KIND_DE, KIND_KEY_LIST, KIND_TEST, Payload

__all__ = ["KIND_CAP", "KIND_DE", "Payload", "key_id"]

DEFLATED = 2  # added to the kind in the byte that leads a payload


def key_id(key_hex: str) -> str:
    """Names a public key. A seal carries only the first two bytes, which keys may share."""
    return hexlify(hashlib.sha256(unhexlify(key_hex)).digest()[:8]).decode()


def sealed_payload(form: int, start: int, end: int, signer: str) -> Payload:
    """The payload whose leading byte, `form`, is at `start`."""
    is_deflated = form - DEFLATED in (KIND_CAP, KIND_DE)
    kind = form - DEFLATED if is_deflated else form
    if kind not in (KIND_CAP, KIND_DE, KIND_KEY_LIST, KIND_TEST):
        raise Rejected(f"payload form {form} is unknown")
    return Payload(kind, is_deflated, start + 1, end - start - 1, key_id=signer)


def bare_payload(message: bytes) -> Payload:
    return Payload(payload_kind(message), False, 0, len(message))
