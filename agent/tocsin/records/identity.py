"""Short keys for messages, senders and codes. A brief has room for nothing longer."""

from hashlib import sha256

SENDER_BYTES = 4
KEY_BYTES = 9
CODE_BYTES = 4
KEEP_BYTES = 1024  # of any one text field; the rest is read past
MAX_REFERENCES = 256


def sender_key(sender: bytes) -> bytes:
    return sha256(sender[:KEEP_BYTES].strip()).digest()[:SENDER_BYTES]


def message_key(sender: bytes, identifier: bytes) -> bytes:
    tail = sha256(identifier[:KEEP_BYTES].strip()).digest()[: KEY_BYTES - SENDER_BYTES]
    return sender_key(sender) + tail


def code_key(scheme: bytes, value: bytes) -> bytes:
    """For a geocode, event code, parameter or address. ASCII letter case does not count."""
    return sha256((scheme.strip() + b"=" + value.strip()).lower()).digest()[:CODE_BYTES]


def split_keys(keys: bytes, size: int = KEY_BYTES) -> list[bytes]:
    return [keys[at : at + size] for at in range(0, len(keys), size)]


def with_reference(references: bytes, key: bytes) -> bytes:
    return references[-(MAX_REFERENCES - 1) * KEY_BYTES :] + key
