"""Short keys for messages, senders and codes. A brief has room for nothing longer."""

from hashlib import sha256

SENDER_BYTES = 4
KEY_BYTES = 9
CODE_BYTES = 4
KEEP_BYTES = 1024  # of any one text field; the rest is read past
MAX_REFERENCES = 256
DIVIDER = "tocsin:traced"  # the identifier in a reference that names no message
_DIVIDER_TAIL = sha256(DIVIDER.encode()).digest()[: KEY_BYTES - SENDER_BYTES]
_MAX_NAMED_TIMES = 8
_LAST_TIME_S = 1 << 36


def sender_key(sender: bytes) -> bytes:
    return sha256(sender[:KEEP_BYTES].strip()).digest()[:SENDER_BYTES]


def message_key(sender: bytes, identifier: bytes) -> bytes:
    tail = sha256(identifier[:KEEP_BYTES].strip()).digest()[: KEY_BYTES - SENDER_BYTES]
    return sender_key(sender) + tail


def divider_key(key: bytes) -> bytes:
    """Among the references of the Cancel that has `key`, those after this one only trace links."""
    return key[:SENDER_BYTES] + _DIVIDER_TAIL


def code_key(scheme: bytes, value: bytes) -> bytes:
    """For a geocode, event code, parameter or address. ASCII letter case does not count."""
    return sha256((scheme.strip() + b"=" + value.strip()).lower()).digest()[:CODE_BYTES]


def split_keys(keys: bytes, size: int = KEY_BYTES) -> list[bytes]:
    return [keys[at : at + size] for at in range(0, len(keys), size)]


def with_reference(references: bytes, key: bytes) -> bytes:
    return references[-(MAX_REFERENCES - 1) * KEY_BYTES :] + key


def with_named_time(times_s: tuple[int, ...], time_s: int | None, sent_s: int) -> tuple[int, ...]:
    """The time in a reference matters only if it is after its message's own."""
    if time_s is None or not sent_s < time_s < _LAST_TIME_S:
        return times_s
    return times_s[1 - _MAX_NAMED_TIMES :] + (time_s,)
