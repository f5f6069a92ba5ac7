"""Tell a compact DE from UPER, which has no magic number."""

from tocsin.records.payload import KIND_CAP, KIND_DE


def payload_kind(start: bytes) -> int:
    """The kind of a bare payload, from its first four bytes.

    A compact DE opens with a map, key 0 and a small version. Read as UPER, those bytes give an
    identifier that is empty, starts with a control character, or has a length that PER forbids.
    """
    if len(start) < 4 or not 0xA1 <= start[0] <= 0xB8:
        return KIND_CAP
    key_at = 2 if start[0] == 0xB8 else 1
    version_limit = 2 if start[0] & 3 == 2 else 24  # 0x02 and up could end a two-byte length
    return KIND_DE if start[key_at] == 0 and start[key_at + 1] < version_limit else KIND_CAP
