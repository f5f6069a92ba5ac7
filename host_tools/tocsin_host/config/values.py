"""The kinds of value that a config holds. Each reads one, and can say what it allows."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from tocsin_host.spellings import composed

_TWICE = "this is given twice (letter case does not count)"


class Mistake(Exception):
    """Something wrong at `place`, a path of keys such as `rules[0].severity`."""

    def __init__(self, place: str, cause: str) -> None:
        super().__init__(f"{place}: {cause}" if place else cause)


class UnknownKey(Mistake):
    def __init__(self, place: str, key: str, table: "Table", hint: str) -> None:
        self.place, self.key, self.table, self.hint = place, key, table, hint
        what = table.what and " for " + table.what
        cause = f"unknown key{what}{hint}; expected {either(table.keys)}"
        super().__init__(within(place, key), cause)


def shown(value: Any) -> str:
    """A value much as TOML spells it, cut to fit a message."""
    if isinstance(value, Mapping):
        return "a table"
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= 60 else text[:57] + "..."


def either(words: Iterable[object]) -> str:
    *others, last = map(str, words)
    return f"{', '.join(others)} or {last}" if others else last


def suggestion(word: str, known: Iterable[str]) -> str:
    from difflib import get_close_matches

    spellings = {one.lower(): one for one in known}
    word = word.lower()
    # A missing unit, as in `cycle` for `cycle_s`, comes before a slip of the fingers.
    close = [one for one in spellings if one.startswith(word + "_")]
    close = close or get_close_matches(word, spellings, n=1)
    return f" (did you mean {spellings[close[0]]}?)" if close else ""


def within(place: str, key: str) -> str:
    key = key if re.fullmatch(r"[\w-]{1,60}", key) else shown(key)
    return f"{place}.{key}" if place else key


class Value:
    allowed: str

    def read(self, value: Any, place: str) -> Any:
        raise NotImplementedError

    def refusal(self, value: Any, place: str, hint: str = "") -> Mistake:
        return Mistake(place, f"{shown(value)} is not allowed{hint}; expected {self.allowed}")


class Boolean(Value):
    allowed = "true or false"

    def read(self, value: Any, place: str) -> bool:
        if not isinstance(value, bool):
            raise self.refusal(value, place, " (it is in quotes)" * isinstance(value, str))
        return value


class Integer(Value):
    def __init__(self, low: int, high: int, *, or_zero: bool = False) -> None:
        self.low, self.high, self.or_zero = low, high, or_zero
        self.allowed = f"a whole number from {low} to {high}" + ", or 0" * or_zero

    def read(self, value: Any, place: str) -> int:
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        if type(value) is not int or not (
            self.low <= value <= self.high or (self.or_zero and value == 0)
        ):
            raise self.refusal(value, place, " (it is in quotes)" * isinstance(value, str))
        return value


class Text(Value):
    """Text that is not empty, trimmed, and that matches `pattern` if there is one."""

    def __init__(self, allowed: str = "text", pattern: str = r"[^\x00-\x1f]+") -> None:
        self.allowed, self.pattern = allowed, pattern

    def read(self, value: Any, place: str) -> str:
        if type(value) in (int, float):
            hint = " (put it in quotes: as a number, a code loses its leading and trailing zeros)"
            raise self.refusal(value, place, hint)
        if not isinstance(value, str) or not re.fullmatch(self.pattern, value.strip()):
            raise self.refusal(value, place)
        return value.strip()


class Words(Text):
    """Text to compare with an alert's. What looks the same must match, however it was typed."""

    def read(self, value: Any, place: str) -> str:
        if isinstance(value, str) and not value.isascii():
            value = composed(value)
        return super().read(value, place)


class Verbatim(Value):
    """Text in which spaces and control characters count."""

    def __init__(self, allowed: str, pattern: str) -> None:
        self.allowed, self.pattern = allowed, pattern

    def read(self, value: Any, place: str) -> str:
        if not isinstance(value, str) or not re.fullmatch(self.pattern, value):
            raise self.refusal(value, place)
        return value


class Name(Text):
    """The name of an output or a pattern. Letter case does not tell two names apart."""

    def __init__(self) -> None:
        super().__init__("a name of up to 32 letters, digits, _ and -", r"[\w-]{1,32}")

    def read(self, value: Any, place: str) -> str:
        return super().read(value, place).lower()


class Choice(Value):
    """One of some words or numbers, in any letter case. `other` reads anything with a colon."""

    def __init__(self, *choices: str | float, other: Value | None = None) -> None:
        self.choices, self.other = choices, other
        self.allowed = either([*choices, other.allowed] if other else choices)

    def read(self, value: Any, place: str) -> Any:
        if self.other and isinstance(value, str) and ":" in value:
            return self.other.read(value, place)
        if type(value) in (str, int, float):
            word = f"{value:g}" if isinstance(value, float) else str(value).strip().lower()
            for choice in self.choices:
                if str(choice).lower() == word:
                    return choice
        hint = suggestion(value, map(str, self.choices)) if isinstance(value, str) else ""
        raise self.refusal(value, place, hint)


class OrFalse(Value):
    def __init__(self, item: Value, allowed: str) -> None:
        self.item, self.allowed = item, allowed

    def read(self, value: Any, place: str) -> Any:
        if value is True:
            raise self.refusal(value, place)
        return value if value is False else self.item.read(value, place)


class ListOf(Value):
    """A list, for which a lone item may stand."""

    def __init__(self, item: Value, *, least: int = 1, most: int = 256) -> None:
        self.item, self.least, self.most = item, least, most
        self.allowed = f"a list of: {item.allowed}"

    def read(self, value: Any, place: str) -> list[Any]:
        if not isinstance(value, list | tuple):
            return [self.item.read(value, place)]
        if len(value) < self.least:
            raise Mistake(place, f"the list is empty; leave the key out, or give {self.allowed}")
        if len(value) > self.most:
            raise Mistake(place, f"{len(value)} entries are too many; the limit is {self.most}")
        return [self.item.read(item, f"{place}[{index}]") for index, item in enumerate(value)]


class MapOf(Value):
    """A table whose keys the user chooses."""

    def __init__(self, key: Value, item: Value, allowed: str) -> None:
        self.key, self.item, self.allowed = key, item, allowed

    def read(self, value: Any, place: str) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise self.refusal(value, place)
        result: dict[str, Any] = {}
        for written, item in value.items():
            here = within(place, written)
            key = self.key.read(written, here)
            if key.lower() in map(str.lower, result):
                raise Mistake(here, _TWICE)
            if isinstance(item, Mapping) and isinstance(self.item, ListOf):
                raise self.item.refusal(item, here, " (put a name that has dots in quotes)")
            result[key] = self.item.read(item, here)
        return result


class Table(Value):
    """A table with known keys, in any letter case and with - or _."""

    allowed = "a table"

    def __init__(
        self, keys: Mapping[str, Value], required: Sequence[str] = (), what: str = ""
    ) -> None:
        self.keys, self.required, self.what = keys, required, what

    def read(self, value: Any, place: str) -> dict[str, Any]:
        result = {}
        for key, item in self.entries(value, place).items():
            if key not in self.keys:
                raise UnknownKey(place, key, self, self.hint(key))
            result[key] = self.keys[key].read(item, within(place, key))
        for key in self.required:
            if key not in result:
                raise Mistake(within(place, key), f"missing; expected {self.keys[key].allowed}")
        return result

    def entries(self, value: Any, place: str) -> dict[str, Any]:
        """The table as written, but with its keys in their usual spelling."""
        if not isinstance(value, Mapping):
            hint = " (it takes [single brackets])" if isinstance(value, list) else ""
            raise self.refusal(value, place, hint)
        entries: dict[str, Any] = {}
        for written, item in value.items():
            key = written.strip().lower().replace("-", "_")
            if key in entries:
                first = entries[key]  # TOML makes two tables of [Outputs.a] and [outputs.b]
                both_tables = isinstance(first, Mapping) and isinstance(item, Mapping)
                if not both_tables or first.keys() & item.keys():
                    raise Mistake(within(place, key), _TWICE)
                item = {**first, **item}
            entries[key] = item
        return entries

    def hint(self, key: str) -> str:
        """What a key that is unknown here may be a slip for."""
        return suggestion(key, self.keys)

    def tables(self) -> Iterator[tuple[str, "Table"]]:
        return ((key, item) for key, item in self.keys.items() if type(item) is Table)


class TopTable(Table):
    """A whole file's table, which can say where in the file a stray key belongs."""

    def read(self, value: Any, place: str) -> dict[str, Any]:
        try:
            return super().read(value, place)
        except UnknownKey as stray:
            homes = [name for name, table in self.tables() if stray.key in table.keys]
            if stray.key in self.keys:
                hint = " (it belongs at the top of the file, above the first [table])"
            elif homes and not stray.hint:
                hint = f" (it belongs in [{homes[0]}])"
            else:
                raise
            raise UnknownKey(stray.place, stray.key, stray.table, hint) from None


class Plain(Value):
    """A table of anything that JSON can carry to a board."""

    allowed = "a table of text, numbers, booleans, lists and tables"

    def read(self, value: Any, place: str) -> Any:
        try:
            if isinstance(value, Mapping):
                return json.loads(json.dumps(value, allow_nan=False))
        except (TypeError, ValueError):
            raise Mistake(
                place, f"dates, inf and nan are not allowed; expected {self.allowed}"
            ) from None
        raise self.refusal(value, place)
