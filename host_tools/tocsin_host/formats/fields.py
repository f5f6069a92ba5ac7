"""Reads the children of one XML element by name, and reports each departure from the schema."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from tocsin_host.formats import shapes, times
from tocsin_host.formats.report import Element, Report, local_name, namespace, quoted

_Shape = TypeVar("_Shape")
_SIGNATURE = "{http://www.w3.org/2000/09/xmldsig#}Signature"
# What a word processor or a web page puts in place of the separators that receivers look for.
_SPACES = "\xa0\u2028\u2029\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))
_LOOK_ALIKES = str.maketrans(
    dict.fromkeys(_SPACES, " ")
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2212\uff0d", "-")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")
    | {"\uff0c": ","}
)
LANGUAGE = re.compile(r"[A-Za-z]{1,8}(-[A-Za-z0-9]{1,8})*")


@dataclass(frozen=True)
class Dialect:
    """One version of one standard, and the report on the file that is written in it."""

    report: Report
    version: str
    namespaces: re.Pattern[str]  # an element from any other is unknown, whatever its name
    time_form: re.Pattern[str]
    either_case: bool = False  # a name's first letter may be upper or lower case
    ordered: bool = True


def is_signature(element: Element) -> bool:
    return element.tag == _SIGNATURE


def raw_text(element: Element) -> str:
    return " ".join(map(str, element.itertext())) if len(element) else element.text or ""


def retyped_text(element: Element, report: Report) -> str:
    """The text of coordinates or a time, with typographic spaces and signs as ASCII."""
    text = raw_text(element)
    retyped = text if text.isascii() else text.translate(_LOOK_ALIKES)
    if retyped != text:
        report.repair(element, "typographic spaces, dashes or commas", "sent as ASCII")
    return retyped


def shape_text(element: Element, report: Report) -> str:
    text = retyped_text(element, report)
    if "(" in text or ")" in text:
        report.repair(element, "parentheses among the coordinates", "removed")
        text = " ".join(re.sub(r"\)\s*+,|[()]", " ", text).split())
    return text


def spelling(text: str, allowed: Iterable[str]) -> str | None:
    """The allowed code that `text` stands for, whatever its letter case and spacing."""
    key = re.sub(r"[\s_-]", "", text.translate(_LOOK_ALIKES)).lower()
    return next((code for code in allowed if code.lower() == key), None)


class Fields:
    """The children of `element`.

    `names` lists them in the schema's order, with spaces between. In it, `a|b` are two names for
    the field `a`, `a|~b` also tolerates the wrong name `b`, and `*a` may stand anywhere. The
    children of `wrappers` count as the element's own. Others are dropped with a warning, unless
    `keep_unknown` leaves them to the caller; either way they are listed in `unknown`.
    """

    def __init__(
        self,
        element: Element,
        names: str,
        dialect: Dialect,
        wrappers: Sequence[str] = (),
        keep_unknown: bool = False,
    ) -> None:
        self.element = element
        self.dialect = dialect
        self.report = dialect.report
        self.unknown: list[Element] = []
        self.wrappers: dict[str, Element] = {}
        self._found: dict[str, list[Element]] = {}
        known = {
            alias.lstrip("~").lower(): (None if entry[0] == "*" else rank, aliases[0], alias)
            for rank, entry in enumerate(names.split())
            for aliases in [entry.lstrip("*").split("|")]
            for alias in aliases
        }
        reached = 0
        for child in self._children(wrappers):
            name = local_name(child)
            if is_signature(child):
                self.report.notice(child, "the XML signature is not verified, and is not carried")
            elif name.lower() in known and dialect.namespaces.fullmatch(namespace(child)):
                rank, field, alias = known[name.lower()]
                if name != alias and not (dialect.either_case and name[1:] == alias[1:]):
                    self.report.repair(child, f"the element's name is <{field}>", "read as that")
                if rank is not None and dialect.ordered:
                    if rank < reached:
                        self.report.repair(child, "out of order", "read all the same")
                    reached = rank
                self._found.setdefault(field, []).append(child)
            else:
                self.unknown.append(child)
                if not keep_unknown:
                    self.report.repair(child, "unknown element", "dropped")

    def _children(self, wrappers: Sequence[str]) -> Iterator[Element]:
        for child in self.element:
            name = local_name(child).lower()
            if name in wrappers and self.dialect.namespaces.fullmatch(namespace(child)):
                self.wrappers[name] = child
                yield from child
            else:
                yield child

    def all(self, name: str) -> list[Element]:
        return self._found.get(name, [])

    def one(self, name: str, vital: bool = False) -> Element | None:
        """The first of that name with anything in it. A `vital` one must be there, and only one."""
        found = self.all(name)
        filled = [element for element in found if raw_text(element).strip()]
        if vital and not filled:
            place, problem = (found[0], "empty") if found else (self.element, f"no <{name}>")
            raise self.report.error(place, f"{problem}; it is required, and never guessed")
        if vital and len({raw_text(element).strip() for element in filled}) > 1:
            raise self.report.error(filled[1], "given twice, with different values")
        if len(found) > 1:
            self.report.repair(found[1], "given more than once", "the first value is used")
        return next(iter(filled or found), None)

    def value(self, element: Element) -> str:
        if len(element):
            self.report.repair(element, "holds markup", "only its text is kept")
        return raw_text(element).strip()

    def _filled(self, element: Element | None, typed: bool) -> str | None:
        """An empty string is valid where the schema wants any text, but not for a `typed` value."""
        if element is None:
            return None
        text = self.value(element)
        if not text:
            self.report.repair(element, "empty", "dropped", forbidden=typed)
        return text or None

    def text(self, name: str, typed: bool = False) -> str | None:
        return self._filled(self.one(name), typed)

    def texts(self, name: str) -> list[str]:
        return [text for element in self.all(name) if (text := self._filled(element, False))]

    def joined_text(self, name: str) -> str | None:
        """For words and lists, where a second element is more of the same and must not be lost."""
        if len(self.all(name)) > 1:
            self.report.repair(self.all(name)[1], "given more than once", "all are used")
        return " ".join(dict.fromkeys(self.texts(name))) or None

    def required_text(self, name: str, default: str, forbidden: bool = True) -> str:
        element = self.one(name)
        text = "" if element is None else self.value(element)
        if not text:
            remedy = f"sent as {default}" if default else "sent empty"
            if element is None:
                self.report.repair(self.element, f"no <{name}>", remedy, forbidden)
            else:
                self.report.repair(element, "empty", remedy, forbidden=False)
        return text or default

    def vital(self, name: str) -> Element:
        element = self.one(name, vital=True)
        assert element is not None
        return element

    def code(self, element: Element, allowed: Sequence[str]) -> str | None:
        """The code in the standard's spelling, or None if it is not one."""
        code = spelling(self.value(element), allowed)
        if code and code != (written := raw_text(element)):
            self.report.repair(element, f"{quoted(written)} is spelt {code}", "read as that")
        return code

    def not_a_code(self, element: Element, allowed: Sequence[str]) -> str:
        text = raw_text(element).strip()
        return f"{quoted(text)} is not one of {', '.join(allowed)}" if text else "empty"

    def vital_code(self, element: Element, allowed: Sequence[str]) -> str:
        code = self.code(element, allowed)
        if code is None:
            raise self.report.error(element, self.not_a_code(element, allowed))
        return code

    def time(self, name: str) -> times.DateTime | None:
        element = self.one(name)
        if element is None or not self._filled(element, typed=True):
            return None
        return self.time_of(self.vital(name) if len(self.all(name)) > 1 else element)

    def open_ended_time(self, name: str) -> times.DateTime | None:
        found = self.all(name)
        if len(found) != 1 or not times.is_beyond_reach(text := raw_text(found[0]).strip()):
            return self.time(name)
        value = times.from_instant(times.END_OF_TIME_S)
        self.report.repair(
            found[0],
            f"{quoted(text)} is later than can be encoded",
            f"read as until further notice, and sent as {times.format_value(value)}",
            forbidden=not self.dialect.time_form.fullmatch(text),
        )
        return value

    def time_of(self, element: Element) -> times.DateTime:
        text = retyped_text(element, self.report).strip()
        try:
            value = times.parse(text)
        except ValueError as error:
            raise self.report.error(element, f"{quoted(text)} {error}") from None
        self.check_time_form(element, text, f"read as {times.format_value(value)}")
        return value

    def check_time_form(self, element: Element, text: str, remedy: str) -> None:
        forbidden = not self.dialect.time_form.fullmatch(text)
        if not times.EXACT.fullmatch(text):
            problem = f"{quoted(text)} is not in the form YYYY-MM-DDThh:mm:ss+hh:mm"
            self.report.repair(element, problem, remedy, forbidden)
        elif forbidden:
            self.report.repair(element, "CAP 1.2 writes UTC as -00:00, never +00:00", "read as UTC")

    def size(self, name: str) -> int | None:
        text = self.text(name, typed=True)
        if text and not re.fullmatch(r"\+?[0-9]{1,18}", text):
            self.report.repair(self.all(name)[0], f"{quoted(text)} is not a byte count", "dropped")
            return None
        return int(text) if text else None

    def language(self, name: str) -> str | None:
        text = self.text(name)
        if text is None or LANGUAGE.fullmatch(text):
            return text
        tag = re.sub(r"[\s_]+", "-", text)
        tag = tag if LANGUAGE.fullmatch(tag) else "und"
        problem = f"{quoted(text)} is not a language tag such as en-NZ"
        self.report.repair(self.all(name)[0], problem, f"sent as {tag}")
        return tag


def present(fields: Mapping[str, object]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def read_shape(
    element: Element, read: Callable[[shapes.OnFlaw], _Shape], report: Report
) -> _Shape | None:
    """What `read` makes of the element, with one warning for each kind of flaw in it."""
    flaws: dict[tuple[str, str, bool], None] = {}
    try:
        shape = read(lambda *flaw: flaws.setdefault(flaw))
    except ValueError as error:
        report.repair(element, str(error), "receivers drop this shape, and never decide outside")
        return None
    for flaw in flaws:
        report.repair(element, *flaw)
    return shape
