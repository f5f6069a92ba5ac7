"""Elements cut out of XML as bytes.

Written out again by a parser, an alert takes on its wrapper's namespaces, and its signature breaks.
A parser would also refuse a whole feed for one garbled entry.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from tocsin_host.formats.sniff import unicode_form

_PREFIX = rb"(?:[\w.-]{1,64}+:)?"
_ENDS = {b"<!--": b"-->", b"<![CDATA[": b"]]>", b"<?": b"?>"}
_DECLARATION = re.compile(rb"""<\?xml\s[^<>]{0,80}?encoding\s*=\s*["']([\w.-]{1,40})[^<>]{0,80}>""")
_NAMESPACE = re.compile(rb"""\sxmlns(?::([\w.-]{1,64}))?\s*=\s*("[^"<]{0,500}"|'[^'<]{0,500}')""")
_PREFIX_IN_USE = re.compile(rb"""<([\w.-]{1,64}+):|\s([\w.-]{1,64}+):[\w.-]{1,64}+=["']""")
_START_TAG = re.compile(rb"<([\w.:-]++)[^>]*+")
_MOST_NAMESPACES = 64


def _tags(names: bytes) -> re.Pattern[bytes]:
    return re.compile(rb"<(?:!--|!\[CDATA\[|\?|(/?)%s(%s)(?=[\s/>])[^<>]*+>)" % (_PREFIX, names))


ALERTS = _tags(rb"[Aa]lert")
MESSAGES = _tags(rb"[Aa]lert|EDXLDistribution")
ENTRIES = _tags(rb"entry|item")
_ANY = _tags(rb"[\w.-]++")


class Span(NamedTuple):
    start: int
    end: int
    is_whole: bool


def _scan(data: bytes, tags: re.Pattern[bytes]) -> Iterator[re.Match[bytes]]:
    """Outside comments and CDATA. One of those that never ends hides nothing."""
    at, endless = 0, set()
    while found := tags.search(data, at):
        at = found.end()
        if found[2]:
            yield found
        elif found[0] not in endless:
            if (end := data.find(_ENDS[found[0]], at)) < 0:
                endless.add(found[0])
            at = max(at, end)


def spans(data: bytes, tags: re.Pattern[bytes]) -> Iterator[Span]:
    """The outermost such elements. One that is cut off ends where the next begins."""
    opened = None
    for tag in _scan(data, tags):
        if tag[0].endswith(b"/>") or (opened and tag[2] != opened[2]):
            continue
        if opened:
            yield Span(opened.start(), tag.end() if tag[1] else tag.start(), bool(tag[1]))
        opened = None if tag[1] else tag
    if opened:
        yield Span(opened.start(), len(data), False)


def root_of(data: bytes) -> tuple[str, bool]:
    """The first element's name in lower case, and whether it is ever closed."""
    first = next(_scan(data, _ANY), None)
    if first is None:
        return "", False
    end = re.compile(rb"</%s%s\s*>" % (_PREFIX, re.escape(first[2])))
    return first[2].decode().lower(), first[0].endswith(b"/>") or bool(end.search(data))


def narrowed(data: bytes) -> bytes:
    """UTF-16 and UTF-32 as UTF-8, which leaves a signature good. All else is left as it is."""
    encoding = unicode_form(data)
    if encoding in (None, "utf-8"):
        return data
    text = data.decode(encoding or "", "replace").lstrip("\ufeff")
    return re.sub(r"^\s*<\?xml\s[^>]*>", "", text).encode()


class Wrapper:
    """What the bytes before an element declare, and it cannot be read without."""

    def __init__(self, head: bytes = b"") -> None:
        self._declaration = b""
        self._namespaces: dict[bytes, bytes] = {}
        self.read(head)

    def copy(self) -> "Wrapper":
        other = Wrapper()
        other._declaration, other._namespaces = self._declaration, dict(self._namespaces)
        return other

    def read(self, head: bytes) -> None:
        for found in _DECLARATION.finditer(head):
            self._declaration = b"" if found[1].lower() == b"utf-8" else found[0]
        for prefix, uri in _NAMESPACE.findall(head):
            if prefix in self._namespaces or len(self._namespaces) < _MOST_NAMESPACES:
                self._namespaces[prefix] = uri

    def standing_alone(self, element: bytes) -> bytes:
        """Unchanged, unless it leans on the wrapper for its encoding or a namespace."""
        tag = _START_TAG.match(element)
        assert tag
        missing = self._namespaces.keys() - {prefix for prefix, _ in _NAMESPACE.findall(tag[0])}
        added = b""
        if b"" in missing and b":emergency:" in self._namespaces[b""]:
            added = b" xmlns=" + self._namespaces[b""]
        if any(prefix and prefix + b":" in element for prefix in missing):
            for prefix in sorted(missing & _undeclared(element)):
                added += b" xmlns:%s=%s" % (prefix, self._namespaces[prefix])
        return self._declaration + element[: tag.end(1)] + added + element[tag.end(1) :]


def _undeclared(element: bytes) -> set[bytes]:
    used = {of_tag or of_attribute for of_tag, of_attribute in _PREFIX_IN_USE.findall(element)}
    return used - {prefix for prefix, _ in _NAMESPACE.findall(element)}
