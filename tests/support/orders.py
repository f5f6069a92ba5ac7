"""Keys, and steps for `support.stories` that carry orders. None of the keys is a secret."""

from cryptography.hazmat.primitives.asymmetric import ec

from support.alerts import SENT_S
from support.stories import send_payload
from tocsin.seal.payload import KIND_DE, key_id
from tocsin_host.headend.heartbeat import heartbeat
from tocsin_host.orders.making import make_key_list, make_test
from tocsin_host.orders.order import order_in
from tocsin_host.wire.framing import frame_stream
from tocsin_host.wire.keys import public_hex
from tocsin_host.wire.packets import Packetiser

ROOT, OLD, NEW, OTHER = (ec.derive_private_key(n, ec.SECP256R1()) for n in (7, 0x70C5, 8, 9))


def entry(key, **limits):
    return {"key": public_hex(key), **limits}


def id_of(key):
    return key_id(public_hex(key))


POLE = {"name": "harbour", "unsigned": False, "trust": [entry(OLD)], "roots": [public_hex(ROOT)]}


def key_list(previous=None, add=(), withdraw=(), root=ROOT, **limits):
    previous = previous and order_in(previous, "previous").key_list
    added = [entry(key, **limits) for key in add]
    return make_key_list(root, previous, added, [id_of(key) for key in withdraw])


def framed(message):
    return b"".join(map(frame_stream, Packetiser(message, loss_percent=0).next_pass()))


def on_air(message):
    return ["send", framed(message).hex()]


def order(kind, after_s=0, key=OLD, **options):
    return on_air(make_test(kind, key, SENT_S + after_s, **options))


def beat(key, after_s):
    return send_payload(KIND_DE, heartbeat("tocsin", SENT_S + after_s, 60), key)
