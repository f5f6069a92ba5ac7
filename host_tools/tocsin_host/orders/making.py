"""Makes and signs orders. Each function gives the bytes of a file, or raises InputError."""

from collections.abc import Sequence
from typing import Any
from unicodedata import normalize
from xml.sax.saxutils import escape

import cbor2

from tocsin.civil import iso
from tocsin.errors import Rejected
from tocsin.orders.reading import MAX_ORDER_BYTES, TESTS, PoleTest, read_key_list
from tocsin.records.payload import KIND_KEY_LIST, KIND_TEST
from tocsin.seal.payload import key_id
from tocsin_host import formats
from tocsin_host.errors import InputError
from tocsin_host.wire.keys import PrivateKey, public_hex
from tocsin_host.wire.seal import content_of, sign

LIFETIME_S = 600
# Its circle covers the globe, so that every receiver has to work out that it is inside.
_SAMPLE = """<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2"><identifier>t</identifier>
<sender>{sender}</sender><sent>{sent}</sent><status>Actual</status><msgType>Alert</msgType>
<scope>Public</scope><info><category>Safety</category><event>Test</event>
<urgency>Immediate</urgency><severity>Extreme</severity><certainty>Observed</certainty>
<area><areaDesc>All</areaDesc><circle>0,0 20040</circle></area></info></alert>"""


def make_test(
    kind: str,
    key: PrivateKey,
    from_s: int,
    poles: Sequence[str] = (),
    lifetime_s: int = LIFETIME_S,
    sender: str = "tocsin",
    alert: "formats.Document | None" = None,
) -> bytes:
    """`kind` is "silent" or "growl". With no `poles`, it is for all.

    A silent test carries an alert for each pole to judge: `alert`, or an Extreme one that covers
    everywhere.
    """
    if kind not in TESTS:
        raise InputError(f"a test is silent or growl, not {kind!r}")
    names = list(dict.fromkeys(normalize("NFC", name).strip() for name in poles))
    if not all(name and name.isprintable() for name in [sender, *names]):
        raise InputError("a sender or a pole's name is empty, or has a control character")
    sample = b""
    if kind == "silent":
        sent = iso(from_s).replace("Z", "-00:00")
        alert = alert or formats.loads(_SAMPLE.format(sender=escape(sender), sent=sent).encode())
        lean = alert.without_attachments() or alert
        sample = content_of(lean.kind, lean.payload)
    payload = cbor2.dumps([TESTS.index(kind), sender, from_s, lifetime_s, names, sample])
    if len(payload) > MAX_ORDER_BYTES:
        raise InputError(
            f"the test is {len(payload):,} bytes, past the limit of {MAX_ORDER_BYTES:,}: "
            "name fewer poles, or give a shorter alert"
        )
    try:
        PoleTest(payload)
    except Rejected as error:
        raise InputError(str(error)) from None
    return sign(bytes([KIND_TEST]) + payload, key)


def make_key_list(
    root: PrivateKey,
    previous: dict[str, Any] | None,
    add: Sequence[dict[str, Any]] = (),
    withdraw: Sequence[str] = (),
) -> bytes:
    """The list that follows `previous`, with all that it said. `add` has entries as in a config's
    `trust`, and `withdraw` key ids."""
    previous = previous or {"serial": 0, "added": [], "withdrawn": []}
    withdrawn = list(dict.fromkeys([*previous["withdrawn"], *withdraw]))
    root_id = key_id(public_hex(root))
    adding = [key_id(one["key"]) for one in add]
    if root_id in adding + withdrawn:
        raise InputError(f"key {root_id} is the root key, which only a config can give or take")
    if spent := [name for name in adding if name in withdrawn]:
        raise InputError(f"key {spent[0]} is withdrawn, which is for good: make a new one")
    added = {key_id(one["key"]): one for one in [*previous["added"], *add]}
    entries = [
        [bytes.fromhex(one["key"]), one.get("senders") or [], one.get("statuses") or []]
        for name, one in added.items()
        if name not in withdrawn
    ]
    payload = cbor2.dumps([previous["serial"] + 1, entries, list(map(bytes.fromhex, withdrawn))])
    try:
        read_key_list(payload)
    except Rejected as error:
        raise InputError(str(error)) from None
    return sign(bytes([KIND_KEY_LIST]) + payload, root)
