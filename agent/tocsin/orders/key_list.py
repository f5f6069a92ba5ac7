"""Which head-end keys a receiver trusts: its config's and those added, less those withdrawn.

A key list holds every change so far, so the newest alone brings a receiver up to date.
"""

from tocsin.errors import Rejected
from tocsin.orders.files import read_record
from tocsin.records.keys import KEY_LIST_FILE
from tocsin.seal.payload import key_id

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Json, Storage
    from tocsin.records.keys import Keys

_REMEMBERED_WITHDRAWALS = 128


def trusted(keys: "Keys", key_list: "Json | None") -> "list[Json]":
    """The newest first. A key that the config names keeps the config's limits."""
    if not key_list:
        return keys.configured
    taken = keys.roots + [one["key"] for one in keys.configured]
    added = [one for one in reversed(key_list["added"]) if one["key"] not in taken]
    withdrawn = key_list["withdrawn"]
    return [one for one in added + keys.configured if key_id(one["key"]) not in withdrawn]


def successor(keys: "Keys", heard: "Json", root_id: str) -> "Json":
    """What to hold in place of the present list, or that itself for a repeat. Raises Rejected."""
    held, serial = keys.key_list, heard["serial"]
    if held:
        news = [one for one in heard["withdrawn"] if one not in held["withdrawn"]]
        if serial == held["serial"] and heard["added"] == held["added"] and not news:
            return held
        if serial <= held["serial"]:
            raise Rejected(f"key list {serial} is no newer than list {held['serial']}, held here")
        # A withdrawal is for good, even if a later list forgets it.
        heard["withdrawn"] = (held["withdrawn"] + news)[-_REMEMBERED_WITHDRAWALS:]
    heard["root"] = root_id
    after = trusted(keys, heard)
    if not after or (can_warn(trusted(keys, held)) and not can_warn(after)):
        raise Rejected(f"key list {serial} would leave this receiver no key for real warnings")
    return heard


def take_stored(keys: "Keys", storage: "Storage") -> str | None:
    """Returns a fault, if there is one. The next key list that is taken clears it."""
    try:
        stored = read_record(storage, KEY_LIST_FILE)
        if stored["root"] not in [key_id(root) for root in keys.roots]:
            return f"key list {stored['serial']} is set aside: its root key is not in the config"
        is_keyless = not trusted(keys, stored)
    except Exception as error:  # whatever is wrong with it, the config's keys must work
        return f"the stored key list cannot be read: {error}"
    keys.key_list = stored
    return "every key in the config has been withdrawn" if is_keyless else None


def ids(trust: "list[Json]") -> list[str]:
    return [key_id(one["key"]) for one in trust]


def can_warn(trust: "list[Json]") -> bool:
    return any("Actual" in (one.get("statuses") or ["Actual"]) for one in trust)
