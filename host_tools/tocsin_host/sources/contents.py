"""What a download holds: a document, a list of them, an Atom or RSS feed, or a zip."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple
from urllib.parse import urljoin

from lxml import etree

from tocsin_host.errors import InputError, printable
from tocsin_host.formats import xml_input
from tocsin_host.formats.report import Element, Report, local_name
from tocsin_host.sources import cutting
from tocsin_host.sources.cutting import Wrapper
from tocsin_host.sources.memory import key_of
from tocsin_host.sources.trouble import Trouble
from tocsin_host.sources.web import instant_s, too_large

MOST_ENTRIES = 20_000
_ZIP_GROWTH = 16  # times `max_bytes`, for all its files together
_ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
_MESSAGES = ("alert", "edxldistribution")
_FEEDS = ("feed", "rss", "rdf", "entry")
_LISTS = ("alerts", "envelope")
_CAP_TYPES = ("application/cap+xml", "application/common-alerting-protocol+xml")
_DATES = ("updated", "published", "pubdate", "sent", "date")
_BARE_AMPERSAND = re.compile(rb"<!\[CDATA\[[^\]]*+|(&)(?!(?:amp|lt|gt|quot|apos|#x?[0-9a-fA-F]+);)")
_SUBSTANCE = re.compile(rb"[/:](?:scope|info)>")
_BASE = re.compile(rb"""\sxml:base\s*=\s*["']([^"'<]*)""")


class Embedded(NamedTuple):
    data: bytes
    file: str = ""  # in a zip


class Linked(NamedTuple):
    url: str
    edition: str  # changes when its entry does
    updated_s: float = 0


class Flaw(NamedTuple):
    cause: str
    is_fatal: bool = False  # the reading has failed, and not just one entry


Content = Embedded | Linked | Flaw


def contents(data: bytes, url: str, max_bytes: int) -> Iterator[Content]:
    """Content types are often wrong, so only the bytes count. Raises Trouble."""
    found = _unzipped(data, max_bytes) if data.startswith(_ZIP_MARKS) else _in_xml(data, url)
    for count, content in enumerate(found):
        if count == MOST_ENTRIES:
            raise Trouble(f"it has more than {MOST_ENTRIES:,} entries")
        yield content


def documents_in(data: bytes, max_bytes: int) -> list[bytes]:
    """For what a link led to, whose own links are not followed. Raises Trouble if it has none."""
    documents, size = [], 0
    for content in contents(data, "", max_bytes):
        if isinstance(content, Embedded):
            documents.append(content.data)
            if (size := size + len(content.data)) > max_bytes:
                raise too_large(max_bytes)
    if not documents:
        raise Trouble("it holds no alert")
    return documents


def _in_xml(original: bytes, url: str) -> Iterator[Content]:
    data = cutting.narrowed(original)
    root, is_closed = cutting.root_of(data)
    if root in _MESSAGES:
        if not is_closed:
            raise Trouble("it is cut off")
        yield Embedded(original)
        return
    if root in _FEEDS:
        yield from _entries(data, url)
    elif root in _LISTS:
        yield from _messages(data, Wrapper())
    else:
        what = "a web page" if root == "html" else "something else" if data.strip() else "empty"
        raise Trouble(f"expected CAP, EDXL-DE, Atom, RSS or a zip, but it is {what}")
    if not is_closed:
        yield Flaw("it is cut off", is_fatal=True)


def _messages(data: bytes, wrapper: Wrapper) -> Iterator[Embedded | Flaw]:
    at = 0
    for span in cutting.spans(data, cutting.MESSAGES):
        wrapper.read(data[at : span.start])
        at, element = span.end, data[span.start : span.end]
        if not span.is_whole:
            yield Flaw("an alert in it is cut off")
        elif element.count(b"<") > 2:  # feeds have fields named alert too
            yield Embedded(wrapper.standing_alone(element))


def _entries(data: bytes, url: str) -> Iterator[Content]:
    wrapper = None
    for span in cutting.spans(data, cutting.ENTRIES):
        if wrapper is None:
            wrapper = Wrapper(data[: span.start])
            for base in _BASE.findall(data[: span.start])[:2]:
                url = _joined(url, base.decode(errors="replace"))
        yield from _entry(data[span.start : span.end], wrapper, url)
    if wrapper is None:
        yield from _messages(data, Wrapper())


def _entry(data: bytes, wrapper: Wrapper, url: str) -> Iterator[Content]:
    entry = _parsed(wrapper.standing_alone(data))
    inside = list(_messages(data, wrapper.copy())) or list(_escaped(entry))
    link = _link(entry, url)
    # Some feeds put a few of an alert's fields in an <alert>, and link to the real one.
    if any(isinstance(one, Embedded) and _SUBSTANCE.search(one.data) for one in inside) or not link:
        yield from inside or [Flaw("an entry has no alert, and no link that is plainly to one")]
    else:
        dates = (one.text or "" for one in entry if local_name(one).lower() in _DATES)
        yield Linked(link, key_of(data), max((instant_s(one) or 0 for one in dates), default=0))


def _parsed(data: bytes) -> Element:
    data = _BARE_AMPERSAND.sub(lambda found: b"&amp;" if found[1] else found[0], data)
    try:
        return xml_input.parse(data, Report(""))
    except InputError:
        parser = etree.XMLParser(recover=True, resolve_entities=False, no_network=True)
    try:
        salvaged = etree.fromstring(data, parser)
    except etree.XMLSyntaxError:
        salvaged = None
    if salvaged is None:
        return etree.Element("entry")
    etree.strip_elements(salvaged, etree.Comment, etree.PI, etree.Entity, with_tail=False)
    salvaged.extend(list(salvaged.iterdescendants("{*}link")))  # out of a tag that was left open
    return salvaged


def _escaped(entry: Element) -> Iterator[Embedded | Flaw]:
    for element in entry:
        text = (element.text or "").strip()
        if text.startswith("<") and "msgType" in text:
            data = re.sub(r"^<\?xml\s[^>]*>", "", text).encode()
            if cutting.root_of(data)[0] in _MESSAGES:
                yield from _messages(data, Wrapper())


def _link(entry: Element, url: str) -> str | None:
    """One typed as CAP; else RSS's link; else one that looks like XML; else the first."""
    ranked = []
    for element in entry:
        name, media = local_name(element), element.get("type", "").partition(";")[0].strip().lower()
        target = element.get("href") or element.get("url") or element.get("src")
        if name == "link" or (name == "guid" and element.get("isPermaLink") != "false"):
            target = target or element.text
        if name not in ("link", "enclosure", "content", "guid") or not (target or "").strip():
            continue
        target = (target or "").strip()
        is_xml = media.endswith("/xml") or re.search(r"\.(xml|cap)($|\?)", target, re.I)
        rank: int | None
        if media in _CAP_TYPES:
            rank = 0
        elif name == "guid":
            rank = 4 if re.match(r"https?://|/", target) or element.get("isPermaLink") else None
        elif is_xml:
            rank = 1
        else:
            rank = None if name != "link" else 2 + (element.get("rel", "alternate") != "alternate")
        if rank is not None:
            ranked.append((rank, _joined(_joined(url, element.base or ""), target)))
    return min(ranked, key=lambda one: one[0])[1] if ranked else None


def _joined(base: str, link: str) -> str:
    try:
        return urljoin(base, link)
    except ValueError:
        return link  # to be refused when it is followed


def _unzipped(data: bytes, max_bytes: int) -> Iterator[Content]:
    if data.count(b"PK\x01\x02") > MOST_ENTRIES:  # before its directory is read into memory
        raise Trouble(f"it has more than {MOST_ENTRIES:,} entries")
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except Exception:  # zipfile has many ways to say so
        raise Trouble("the zip is damaged") from None
    room = _ZIP_GROWTH * max_bytes
    for member in sorted(archive.infolist(), key=lambda one: one.date_time, reverse=True):
        file = printable(member.filename.rpartition("/")[2][-100:])
        if not file or file.startswith("."):
            continue
        try:
            if member.file_size > max_bytes:
                raise too_large(max_bytes)
            if (room := room - member.file_size) < 0:
                break
            for content in _in_xml(_member(archive, member), ""):
                if isinstance(content, Embedded):
                    yield Embedded(content.data, file)
        except Trouble as trouble:
            yield Flaw(f"{file}: {trouble}")
    if room < 0:
        raise Trouble(f"unzipped, it is {too_large(_ZIP_GROWTH * max_bytes)}")


def _member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise Trouble("only deflate is read")  # zipfile puts no limit on what the others unpack
    try:
        with archive.open(member) as file:
            return file.read(member.file_size + 1)
    except Exception:
        raise Trouble("it is damaged or encrypted") from None
