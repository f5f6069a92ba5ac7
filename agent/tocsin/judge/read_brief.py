"""Judges a brief: the one-packet first stage of an alert, specified in docs/brief.md.

A brief must never cause an output that the complete alert would not. So whatever it leaves in
doubt makes it undecided, unless a block that surely applies already does all that the doubt could.
"""

from tocsin.codec.cap_names import CATEGORIES, RESPONSE_TYPES
from tocsin.codec.cbor import ARRAY, BYTES, SIMPLE
from tocsin.geo.circle import distance_m
from tocsin.geo.ring import FAR_M, Probe, Ring, readable
from tocsin.judge.defaults import QUIET_KEYS
from tocsin.records import verdict
from tocsin.records.alert import STATUSES, Alert, Block
from tocsin.records.identity import CODE_BYTES, KEY_BYTES, SENDER_BYTES, code_key, split_keys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.codec.cbor import Reader
    from tocsin.hints import Job
    from tocsin.judge.reading import Reading
    from tocsin.judge.rules import Facts
    from tocsin.records.rule import Rule

KINDS = ("alert", "update", "cancel")
SCOPES = ("public", "restricted", "private")
# An outline's flags: what there is to the area besides its shapes and listed geocodes.
UNTOLD, UNLISTED_CODES, NEEDS_SCHEME, CODES_BESIDE_SHAPES = 1, 2, 4, 8
MAX_STRING_BYTES = 2304  # 256 references
MAX_BLOCKS = 8
# A block's codes: its gravity, then a bit for each response type and each category.
_GRAVITY_BITS = 7
_GRAVITIES = 125
_CBOR_TRUE = 21


def _require(good: object, reader: "Reader", part: str) -> None:
    if not good:
        raise reader.error("has a brief with a bad " + part)


def _keys(reader: "Reader", size: int) -> list[bytes]:
    keys = reader.bytes(MAX_STRING_BYTES)
    _require(len(keys) % size == 0, reader, "list of keys")
    return split_keys(keys, size)


def _skip(reader: "Reader", items: int) -> "Job[None]":
    """Pass over the fields that a later version has added."""
    for _ in range(items):
        yield from reader.skip()
        yield


def read_brief(reading: "Reading", reader: "Reader") -> "Job[None]":
    fields = reader.array()
    _require(fields >= 5, reader, "length")
    key, sent_s, head = reader.bytes(KEY_BYTES), reader.integer(), reader.integer()
    _require(len(key) == KEY_BYTES and 0 <= head < 27 and 0 <= sent_s < 1 << 34, reader, "header")
    alert = Alert(key, sent_s, STATUSES[head // 3 % 3], KINDS[head % 3])
    alert.is_brief = True
    own = [key[:SENDER_BYTES] + tail for tail in _keys(reader, KEY_BYTES - SENDER_BYTES)]
    alert.references = b"".join(own)
    reading.begin(alert, "public", True)

    doubts = []
    count = reader.array()
    _require(count <= MAX_BLOCKS, reader, "number of blocks")
    for index in range(count):
        yield
        block, could_meet = yield from _read_block(reading, reader, alert, index)
        if block.finding.verdict == verdict.UNKNOWN or (
            block.is_inside and could_meet != block.rules
        ):
            doubts.append((block, could_meet))
    sure = [block for block in alert.blocks if block.is_inside]
    if all(any(_covers(block, *doubt) for block in sure) for doubt in doubts):
        alert.blocks = sure
    else:
        alert.undecided = True
        alert.finding = verdict.NOT_IN_BRIEF
        for block in alert.blocks:
            if block not in sure:  # the complete alert may well say outside
                block.rules = tuple([rule for rule in block.rules if rule.is_for_sign])

    if fields > 5:
        alert.references += b"".join(_keys(reader, KEY_BYTES))
    addresses = _keys(reader, CODE_BYTES) if fields > 6 else []
    yield from _skip(reader, fields - 7)
    reading.begin(alert, SCOPES[head // 9], any(a in addresses for a in reading.judge.addresses))
    reading.add_alert(alert)


def _covers(sure: Block, doubt: Block, could_meet: "tuple[Rule, ...]") -> bool:
    if sure.effective_s > doubt.effective_s or sure.expires_s < doubt.expires_s:
        return False
    if sure.all_clear != doubt.all_clear:
        return doubt.all_clear  # an all-clear is silent while any block warns
    return sure.gravity >= doubt.gravity and all(rule in sure.rules for rule in could_meet)


def _read_block(
    reading: "Reading", reader: "Reader", alert: Alert, index: int
) -> "Job[tuple[Block, tuple[Rule, ...]]]":
    """The block, and the rules that it could meet if everything in doubt went their way."""
    rules = reading.judge.rules
    fields = reader.array()
    codes, starts_s, ends_s = reader.integer(), reader.integer(), reader.integer()
    named, gravity = divmod(codes, 1 << _GRAVITY_BITS)
    _require(fields >= 6 and codes >= 0 and gravity < _GRAVITIES, reader, "block")
    _require(abs(starts_s) + abs(ends_s) < 1 << 36, reader, "time")
    # No expiry is written as 0, since the default is the receiver's to choose.
    ends_s = ends_s or max(0, starts_s) + reading.judge.lifetime_s
    block = Block(index, gravity, alert.sent_s + starts_s, alert.sent_s + ends_s)
    words = {"event": (yield from reader.text_start(96))}

    facts = rules.new_facts()
    names = [name for bit, name in enumerate(RESPONSE_TYPES + CATEGORIES) if named >> bit & 1]
    block.set_actions([name for name in names if name in RESPONSE_TYPES])
    for name in names:
        facts.add("response_type" if name in RESPONSE_TYPES else "category", name.lower())
    has_event_codes = yield from _read_event_codes(reader, facts)
    facts.leave_untold("parameter")

    probe = reading.probe()
    major, size = reader.head()
    if major == ARRAY:
        block.finding = yield from _read_outline(reading, reader, size, probe)
    else:
        _require(major == SIMPLE and size == _CBOR_TRUE, reader, "outline")
        block.finding = verdict.EVERYWHERE
    has_quiet_code = fields > 6 and (yield from _read_flag(reader))
    if not has_event_codes:
        facts.leave_untold("event_code", () if has_quiet_code else QUIET_KEYS)
    yield from _skip(reader, fields - 7)
    reading.add_block(alert, block, probe, facts, words)
    return block, rules.met_by(alert, block, facts, at_best=True)


def _read_flag(reader: "Reader") -> "Job[bool]":
    head = reader.head()
    yield from reader.skip(head)
    return head == (SIMPLE, _CBOR_TRUE)


def _read_event_codes(reader: "Reader", facts: "Facts") -> "Job[bool]":
    """Returns whether the brief lists them."""
    major, size = reader.head()
    if major != BYTES or size > MAX_STRING_BYTES:
        yield from reader.skip((major, size))
        return False
    for code in split_keys(reader.take(size), CODE_BYTES):
        facts.add("event_code", code)
    return True


def _read_outline(
    reading: "Reading", reader: "Reader", fields: int, probe: Probe | None
) -> "Job[verdict.Finding]":
    flags, tolerance_m, grid_udeg = reader.integer(), reader.integer(), reader.integer()
    _require(fields >= 4 and 0 <= tolerance_m < FAR_M and grid_udeg > 0, reader, "outline")
    depth_m = yield from _depth_m(reader, grid_udeg, probe or Probe(0, 0))

    ours = reading.judge.geocodes
    if flags & CODES_BESIDE_SHAPES and reading.judge.shapes_first:
        ours = {}
    listed = _keys(reader, CODE_BYTES) if fields > 4 else []
    in_doubt = flags & (UNTOLD | UNLISTED_CODES if ours else UNTOLD)
    if flags & NEEDS_SCHEME and not any(code_key(scheme, b"") in listed for scheme in ours):
        in_doubt = True
    finding = verdict.NOT_IN_BRIEF
    if probe:
        probe.clearance_m = abs(abs(depth_m) - tolerance_m)
        if depth_m > tolerance_m:
            finding = verdict.IN_SHAPE
        elif depth_m < -tolerance_m and not in_doubt:
            finding = verdict.NO_CODE_MATCHES if flags & NEEDS_SCHEME else verdict.BEYOND_SHAPES
    for scheme in ours if listed else ():
        for code in ours[scheme]:
            if code and code_key(scheme, code) in listed:
                finding = verdict.CODE_MATCHES
            yield

    floor_m = reader.integer() if fields > 5 else 0
    ceiling_m = reader.integer() if fields > 6 else 0
    _require(abs(floor_m) + abs(ceiling_m) < FAR_M, reader, "altitude band")
    if finding.verdict == verdict.INSIDE and not reading.in_band(
        probe, floor_m or -1e9, ceiling_m or 1e9
    ):
        finding = verdict.NOT_IN_BRIEF
    yield from _skip(reader, fields - 7)
    return finding


def _depth_m(reader: "Reader", grid_udeg: int, probe: Probe) -> "Job[float]":
    """How far inside the rings, or inside the best circle, the probe is; negative if outside."""
    lat_udeg = lon_udeg = 0
    in_rings = False
    in_circles_m = -FAR_M
    for _ in range(reader.array()):
        ring = Ring(probe)
        count = number = shift = 0
        for byte in reader.bytes(MAX_STRING_BYTES):  # zigzag base-128 varints
            number |= (byte & 127) << shift
            shift += 7
            if byte > 127:
                _require(shift < 35, reader, "shape")
                continue
            last = number >> 1 ^ -(number & 1)
            number = shift = 0
            count += 1
            if count % 2:
                north = last
            else:
                lat_udeg += north * grid_udeg
                lon_udeg += last * grid_udeg
                ring.add(lat_udeg, lon_udeg)
                if count % 64 == 0:  # 32 vertices: 12 ms on a Pico
                    yield
        if count == 3:  # a centre and a radius
            _require(not shift and last > 0 and readable(lat_udeg, lon_udeg), reader, "circle")
            beyond_m = distance_m(probe.lat_udeg, probe.lon_udeg, lat_udeg, lon_udeg) - last
            in_circles_m = max(in_circles_m, -beyond_m)
        else:
            inside = ring.close()
            _require(not shift and count % 2 == 0 and inside is not None, reader, "ring")
            in_rings = in_rings != inside
        yield
    return max(in_circles_m, probe.clearance_m if in_rings else -probe.clearance_m)
