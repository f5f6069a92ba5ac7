"""What an order says, for people and for programs."""

from typing import Any

from tocsin.civil import iso
from tocsin.seal.payload import key_id
from tocsin_host.errors import printable
from tocsin_host.orders.order import Order


def to_json(order: Order) -> dict[str, Any]:
    facts: dict[str, Any] = {"file": order.name, "signer": order.signer}
    if key_list := order.key_list:
        added = [{"id": key_id(one["key"]), **one} for one in key_list["added"]]
        return facts | {"format": "key list", **key_list, "added": added}
    assert order.test
    test = order.test
    facts |= {"format": "test", "test": test.kind, "id": test.id, "sender": test.sender}
    return facts | {"from": iso(test.from_s), "until": iso(test.until_s), "poles": test.poles}


def summarise(order: Order) -> list[str]:
    facts = to_json(order)
    rows = [("signer", f"the key whose id begins {order.signer}; only receivers check this")]
    if order.key_list:
        rows += [("adds", _key_and_limits(one)) for one in facts["added"]]
        rows += [("withdraws", name) for name in facts["withdrawn"]]
    else:
        rows += [(label, facts[label]) for label in ("sender", "from", "until")]
        rows.append(("poles", ", ".join(facts["poles"]) or "all"))
    lines = [f"{order.name}: {order.title}", *(f"  {label:<10} {text}" for label, text in rows)]
    return [printable(line) for line in lines]


def _key_and_limits(added: dict[str, Any]) -> str:
    limits = [f"{key} {', '.join(added[key])}" for key in ("senders", "statuses") if added[key]]
    return f"{added['id']} for {'; '.join(limits) or 'any sender and status'}"
