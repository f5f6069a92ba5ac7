"""What a gateway tells its transmitter sites. The broker between them is not trusted.

Each MQTT message is an ECDSA signature (r and s) and then a CBOR array, which begins with the
format's version and a serial number. The signature covers the topic too.

| Topic | Retained | Says |
|---|---|---|
| `PREFIX/alerts/ID` | yes | One message's stages, ready for the air, and how pressing it is |
| `PREFIX/lineup` | yes | Which IDs belong on air. It overrules every parcel with a lower serial. |
| `PREFIX/pulse` | no | That the gateway is there, with heartbeats that were just signed |
| `PREFIX/missing` | no | From a site, and unsigned: the IDs that it lacks |
"""

import hashlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import cbor2
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric import ec, utils
from cryptography.hazmat.primitives.hashes import SHA256

from tocsin_host.errors import InputError
from tocsin_host.wire.keys import PrivateKey, PublicKey

ID_BYTES = 8
MOST_MISSING = 500  # IDs in one request
PULSE_EVERY_S = 5
# A site takes the shortest interval that is not below its own, since only the gateway can sign one.
HEARTBEAT_INTERVALS_S = (5, 15, 30, 60, 120, 300, 600, 1800, 3600, 86_400)
_VERSION = 1
_CONTEXT = b"tocsin gateway\0"  # nothing that goes on air is signed with this in front


class Parcel(NamedTuple):
    serial: int
    name: str
    gravity: int
    is_grave: bool
    calls_off: bool
    sent_s: int
    until_s: int
    after: Sequence[bytes]  # IDs
    stages: Sequence[tuple[str, bytes, float]]  # the fields of a Stage
    is_complete: bool


class Listing(NamedTuple):
    serial: int
    ids: bytes  # end to end


class Pulse(NamedTuple):
    serial: int
    utc_s: float
    listing_serial: int
    is_settled: bool  # every ID of that listing has been published
    heartbeats: dict[int, bytes]  # sealed, by their interval


def id_of(payload: bytes) -> bytes:
    return hashlib.sha256(payload).digest()[:ID_BYTES]


def split_ids(ids: bytes) -> list[bytes]:
    return [ids[start : start + ID_BYTES] for start in range(0, len(ids), ID_BYTES)]


def wrap(topic: str, fields: Parcel | Listing | Pulse, key: PrivateKey) -> bytes:
    body = cbor2.dumps([_VERSION, *fields])
    r, s = utils.decode_dss_signature(key.sign(_signed(topic, body), ec.ECDSA(SHA256())))
    return r.to_bytes(32) + s.to_bytes(32) + body


def unwrap(topic: str, message: bytes, keys: Sequence[PublicKey], count: int) -> list[Any]:
    """The first `count` fields, since a later gateway may add more. Raises InputError."""
    r, s, body = int.from_bytes(message[:32]), int.from_bytes(message[32:64]), message[64:]
    for key in keys:
        try:
            key.verify(utils.encode_dss_signature(r, s), _signed(topic, body), ec.ECDSA(SHA256()))
        except InvalidSignature:
            continue
        version, *fields = cbor2.loads(body)
        if version != _VERSION:
            raise InputError(f"{topic}: version {version} is from a later Tocsin")
        return list(fields[:count])
    raise InputError(f"{topic}: it is not signed by a key in trust")


def _signed(topic: str, body: bytes) -> bytes:
    return _CONTEXT + topic.encode() + b"\0" + body
