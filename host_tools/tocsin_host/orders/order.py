"""An order as the head-end holds it. It is signed already, and only receivers check that."""

from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any

from tocsin.errors import Rejected
from tocsin.orders.reading import PoleTest, read_key_list
from tocsin.records.payload import KIND_KEY_LIST, KIND_TEST
from tocsin.seal import cose
from tocsin_host import formats
from tocsin_host.errors import InputError
from tocsin_host.formats.sniff import read_file

if TYPE_CHECKING:
    from tocsin_host.formats import Document

_SIGNATURE_BYTES = len(cose.SIGNATURE_HEAD) + 64


@dataclass(frozen=True)
class Order:
    """Has a `key_list` or a `test`."""

    name: str
    message: bytes = field(repr=False)
    signer: str  # the first four digits of its key's id
    key_list: dict[str, Any] | None = field(default=None, compare=False)
    test: PoleTest | None = field(default=None, compare=False)

    @property
    def title(self) -> str:
        if self.key_list:
            return f"key list {self.key_list['serial']}"
        assert self.test
        return f"{self.test.kind} test {self.test.id}"

    def is_live(self, utc_s: float) -> bool:
        return self.test is None or self.test.from_s <= utc_s < self.test.until_s


def order_in(data: bytes, name: str) -> Order | None:
    """None if `data` is something else. Raises InputError for an order that is damaged."""
    if not data.startswith(cose.PROTECTED):
        return None
    try:
        _, short_id, start = cose.read_headers(data, len(data))
        form, payload = data[start], data[start + 1 : -_SIGNATURE_BYTES]
        if form == KIND_KEY_LIST:
            return Order(name, data, short_id.hex(), key_list=read_key_list(payload))
        if form == KIND_TEST:
            return Order(name, data, short_id.hex(), test=PoleTest(payload))
    except Rejected as error:
        raise InputError(f"{name}: a damaged order: {error}") from None
    raise InputError(f"{name}: a signed message, but neither a key list nor a test")


def read_order(data: bytes, name: str) -> Order:
    order = order_in(data, name)
    if order is None:
        raise InputError(f"{name}: neither a key list nor a test")
    return order


def load_for_air(path: str | PathLike[str], strict: bool = False) -> "Order | Document":
    """As `formats.load`, for a file that may hold an order instead."""
    data = read_file(path)
    return order_in(data, str(path)) or formats.loads(data, str(path), strict)
