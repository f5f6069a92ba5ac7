"""Values by key, where a key may have several."""

from collections.abc import Iterable
from typing import Generic, TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")


class Index(Generic[Key, Value]):
    """A key's values are in the order added. A key with none takes no room."""

    def __init__(self) -> None:
        self._values: dict[Key, tuple[Value, ...]] = {}

    def __contains__(self, key: object) -> bool:
        return key in self._values

    def __getitem__(self, key: Key) -> tuple[Value, ...]:
        return self._values.get(key, ())

    def add(self, keys: Iterable[Key], value: Value) -> None:
        for key in keys:
            self._values[key] = (*self[key], value)

    def remove(self, keys: Iterable[Key], value: Value) -> None:
        for key in keys:
            if rest := tuple(one for one in self[key] if one != value):
                self._values[key] = rest
            else:
                self._values.pop(key, None)
