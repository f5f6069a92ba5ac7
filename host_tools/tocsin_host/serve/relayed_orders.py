"""Orders between a gateway and its sites, where each travels as an item of one sealed stage."""

from collections.abc import Sequence

from tocsin_host.formats import KIND_DE, Document
from tocsin_host.headend.lineup import DRILL, Item
from tocsin_host.headend.stages import Stage
from tocsin_host.headend.transmitter import ORDER_STAGE
from tocsin_host.orders.order import Order, read_order

_KEY_LIST_LIFE_S = 10 * 366 * 86_400


class WithOrders:
    """A gateway's lineup. While nothing changes it gives the same object, as a lineup does."""

    def __init__(self) -> None:
        self._alerts: tuple[Item, ...] = ()
        self._orders: dict[Order, Item] = {}
        self._items: tuple[Item, ...] = ()

    def of(
        self, alerts: tuple[Item, ...], orders: Sequence[Order], utc_s: float
    ) -> tuple[Item, ...]:
        live = [order for order in orders if order.is_live(utc_s)]
        if alerts is not self._alerts or self._orders.keys() != set(live):
            self._orders = {one: self._orders.get(one) or _item_of(one, utc_s) for one in live}
            self._alerts, self._items = alerts, (*alerts, *self._orders.values())
        return self._items


def _item_of(order: Order, utc_s: float) -> Item:
    return Item(
        order.name,
        Document(order.name, KIND_DE, order.message, [], []),
        DRILL,
        is_grave=False,
        calls_off=False,
        sent_s=int(utc_s),
        until_s=order.test.until_s if order.test else int(utc_s) + _KEY_LIST_LIFE_S,
        sealed=(Stage(ORDER_STAGE, order.message),),
    )


def parted(items: tuple[Item, ...]) -> tuple[tuple[Item, ...], list[Order]]:
    """A site's alerts, and its orders."""
    alerts = tuple(item for item in items if not _is_order(item))
    return alerts, [read_order(one.sealed[0].message, one.name) for one in items if _is_order(one)]


def _is_order(item: Item) -> bool:
    return bool(item.sealed) and item.sealed[0].name == ORDER_STAGE
