"""Each probe gives bytes to one parser and returns what it made of them. Runs on MicroPython too.

A probe asserts what needs no second implementation. Any exception that escapes is a finding.
Where a parser takes its input in pieces, the first byte chooses their size.
"""

import hashlib
import io
from binascii import crc32, hexlify

from tocsin.codec import cap
from tocsin.codec.cbor import Reader
from tocsin.config import complete
from tocsin.errors import Rejected
from tocsin.geo.ring import Probe
from tocsin.geo.shape_text import PolygonText, parse_circle
from tocsin.gps.nmea import NmeaReader
from tocsin.jobs import finish
from tocsin.link.framing import Deframer
from tocsin.link.inbox import Inbox
from tocsin.outputs.wav import Wav
from tocsin.seal.cose import Keyring
from tocsin.seal.payload import Payload
from tocsin.store.attachments import Extractor
from tocsin.store.memory import MemoryStorage

HERE_UDEG = (-41_290_000, 174_780_000)
INFLATED_LIMIT_BYTES = 20_000
QUOTA_BYTES = 600
# P-256's generator, so the private key is 1.
PUBLIC_KEY = (
    "6b17d1f2e12c4247f8bce6e563a440f277037d812deb33a0f4a13945d898c296"
    "4fe342e2fe1a7f9b8ee7eb4a7c0f9e162bce33576b315ececbb6406837bf51f5"
)
_KEYRING = Keyring([PUBLIC_KEY], False, {"verifications": 0, "verified": 0})
# Small limits, so that short inputs reach the spool and its evictions.
_INBOX_CONFIG = complete(
    {
        "unsigned": True,
        "links": [{"framing": "datagram"}],
        "limits": {"ram_message_bytes": 64, "assembling": 3, "inbox_bytes": 8192},
    }
)
_MOST_SLICES = 50_000
_MOST_CUTS = 12


def as_hex(data):
    return hexlify(data).decode()


def _pieces(data):
    size = 1 + data[0] if data else 1
    end = 1 + _MOST_CUTS * size
    return [data[at : at + size] for at in range(1, min(end, len(data)), size)] + [data[end:]]


def _in_pieces_and_whole(parse, data):
    result = parse([data[1:]])
    assert parse(_pieces(data)) == result, "the result depends on how the bytes are cut"
    return result


def _frames(framing, data, good_frame):
    def parse(pieces):
        deframer = Deframer(framing, 0, {"noise_bytes": 0})
        frames = [as_hex(frame) for piece in pieces for frame in deframer.frames(piece)]
        assert list(deframer.frames(good_frame))[-1] == b"good", "junk hides the next frame"
        return frames

    return _in_pieces_and_whole(parse, data)


def cobs(data):
    return _frames("stream", data, b"\0\5good\0")


def kiss(data):
    return _frames("kiss", data, b"\xc0\0good\xc0")


def _with_crc(body):
    return body + crc32(body).to_bytes(4, "big")


def _deliver(inbox, storage, packet, now_ms):
    inbox.feed(0, packet, now_ms)
    messages = []
    for _ in range(_MOST_SLICES):
        if not inbox.busy:
            return messages
        payload = inbox.work(now_ms)
        if payload:
            message = payload.data or bytes(storage.files.pop(payload.name))
            name = hashlib.sha256(message).digest()[:4] + len(message).to_bytes(4, "big")
            assert as_hex(name) == payload.message_id, "a message does not match its id"
            messages.append(message)
    raise AssertionError("the inbox never comes to rest")


def packets(data):
    """Packets, each after its length and without its CRC. A length of 0 is an hour's silence."""
    storage = MemoryStorage()
    inbox = Inbox(_INBOX_CONFIG, storage, lambda event: None)
    messages = []
    at = now_ms = 0
    while at < len(data):
        body = data[at + 1 : at + 1 + data[at]]
        at += 1 + data[at]
        now_ms += 100 if body else 3_600_000
        messages += _deliver(inbox, storage, _with_crc(body), now_ms)
    assert len(set(messages)) == len(messages) or len(messages) > 64, "delivered twice"

    good = b"\0" + hashlib.sha256(data).digest()[:23]
    header = b"\x10" + hashlib.sha256(good).digest()[:4] + b"\x18"
    for number in range(3):
        body = header + bytes([number]) + good[8 * number : 8 * number + 8]
        last = _deliver(inbox, storage, _with_crc(body), now_ms)
    assert good in last, "junk shuts out the next message"
    _deliver(inbox, storage, b"noise", now_ms + 3 * 3_600_000)
    assert not storage.files, "spool files are left behind"
    return [as_hex(message) for message in messages]


def cose(data):
    if not data:
        return None  # no packet gives an empty message
    try:
        payload = finish(_KEYRING.unseal(io.BytesIO(data), len(data)))
    except Rejected:
        return None
    return as_hex(data[payload.start - 1 : payload.start + payload.size])


def inflate(data):
    payload = Payload(0, True, 1, max(0, len(data) - 1), data + b"what follows the payload")
    stream = payload.open(None, INFLATED_LIMIT_BYTES)
    size = 64 + data[0] if data else 64
    parts = []
    try:
        while not parts or len(parts[-1]) == size:
            parts.append(stream.read(size))
    except Rejected:
        return None
    inflated = b"".join(parts)
    assert len(inflated) <= INFLATED_LIMIT_BYTES
    return as_hex(hashlib.sha256(inflated).digest())


def cbor(data):
    result = {}
    for name, read in (
        ("end", lambda reader: finish(reader.skip()) or reader.offset),
        ("integer", lambda reader: reader.integer()),
        ("bytes", lambda reader: as_hex(reader.bytes(4096))),
        ("text", lambda reader: as_hex(reader.text(4096).encode())),
    ):
        try:
            result[name] = read(Reader(io.BytesIO(data)))
        except Rejected as error:
            result.setdefault("refusal", str(error))
    return result


def portable(value):
    """A decoded value in a form that JSON carries exactly, from either interpreter."""
    if isinstance(value, dict):
        return {key: portable(value[key]) for key in value}
    if isinstance(value, (list, tuple)):  # noqa: UP038, RUF100
        return [portable(item) for item in value]
    if isinstance(value, float):
        return f"{value + 0.0:.4e}" if 1e-30 < abs(value) < 1e30 else "extreme"
    return as_hex(value.encode()) if isinstance(value, str) else value


def uper(data):
    try:
        return portable(cap.decode(io.BytesIO(data)))
    except Rejected as error:
        return str(error)


def shapes(data):
    def parse(pieces):
        polygon = PolygonText(Probe(*HERE_UDEG))
        for piece in pieces:
            polygon.feed(piece)
        return polygon.close()

    circle = parse_circle(data[1:])
    return [_in_pieces_and_whole(parse, data), circle and Probe(*HERE_UDEG).in_circle(*circle)]


def attachments(data):
    """A media type, a digest and base64 text, on a line each."""
    mime_type, digest, text = (data[1:].split(b"\n", 2) + [b"", b""])[:3]  # noqa: RUF005

    def parse(pieces):
        storage = MemoryStorage()
        extractor = Extractor(
            ["audio/*"],
            QUOTA_BYTES,
            storage,
            lambda *name: "".join(name),
            lambda _: QUOTA_BYTES,
        )
        feed = extractor.begin(mime_type, is_base64=True)
        for piece in pieces:
            feed(piece)
        extractor.end(b"", digest)
        finish(extractor.verify())
        (found,) = extractor.attachments
        assert storage.names() == ([found.name] if found.name else []), "a file is left behind"
        return found.name and [as_hex(storage.files[found.name]), found.verified]

    return _in_pieces_and_whole(parse, (data[:1] or b"\0") + text)


def with_checksums(data):
    """A `~` after a sentence stands for its true checksum, which chance would seldom find."""
    *parts, rest = data.split(b"~")
    checked = b""
    for part in parts:
        checksum = 0
        for byte in part[part.rfind(b"$") + 1 :]:
            checksum ^= byte
        checked += part + f"*{checksum:02X}".encode()
    return checked + rest


def nmea(data):
    def parse(pieces):
        reader = NmeaReader()
        utc_s = None
        for piece in pieces:
            reader.feed(piece)
            utc_s = reader.utc_s or utc_s
        return [reader.lat_udeg, reader.lon_udeg, reader.height_m, utc_s, reader.sentences]

    return _in_pieces_and_whole(parse, data[:1] + with_checksums(data[1:]))


def wav(data):
    try:
        audio = Wav(io.BytesIO(data))
    except ValueError:
        return None
    plays = []
    for _ in range(2):
        blocks = [bytes(audio.read())]
        while blocks[-1]:
            blocks.append(bytes(audio.read()))
        plays.append(b"".join(blocks))
        audio.rewind()
    assert plays[0] == plays[1], "it plays otherwise the second time"
    assert audio.block_ms > 0
    return [audio.channels, audio.rate_hz, audio.bits, as_hex(plays[0])]
