"""Bytes to an element tree: any encoding, no entities, no network."""

import codecs
import re

from lxml import etree

from tocsin_host.formats.report import Element, Report, quoted
from tocsin_host.formats.sniff import heading_length, unicode_form

_DECLARATION = re.compile(r"(\s*+)<\?xml\s[^>]*+>", re.IGNORECASE)
_ENCODING = re.compile(r"""encoding\s*=\s*["']([^"']*)""", re.IGNORECASE)
_DOCTYPE = re.compile(r"(?:\s++|<\?.*?\?>|<!--.*?-->)*+(<!DOCTYPE[^>\[]*+.?)", re.DOTALL | re.I)
# A zero byte is left for the parser to refuse: it is the mark of a damaged file.
_CONTROLS = re.compile(
    r"[\x01-\x08\x0b\x0c\x0e-\x1f]"
    r"|&#(?:x0*+(?:[1-8bcefBCEF]|1[0-9a-fA-F])|0*+(?:[1-8]|1[124-9]|2[0-9]|3[01]));"
)
# Windows writes its own larger character sets under these labels.
_SUPERSETS = {"gb2312": "gb18030", "gbk": "gb18030", "euc_kr": "cp949", "shift_jis": "cp932"}
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def parse(data: bytes, report: Report) -> Element:
    return parse_text(_decode(data, report), report)


def parse_text(text: str, report: Report) -> Element:
    text = _without_prolog(text.replace("\r\n", "\n").replace("\r", "\n"), report)
    if text.rstrip().endswith(("\0", "\x1a")):
        report.repair("", "padding follows the last tag", "ignored")
        text = text.rstrip("\0\x1a \t\n")
    if control := _CONTROLS.search(text):
        place = _line_of(text, control.start())
        report.repair(place, f"XML forbids the character {quoted(control[0])}", "read as a space")
        text = _CONTROLS.sub(" ", text)
    parser = etree.XMLParser(
        encoding="utf-8",
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        remove_comments=True,
        remove_pis=True,
        huge_tree=True,  # one attachment may fill the whole input, whose size is limited already
    )
    try:
        return etree.fromstring(text.encode("utf-8", "replace"), parser)
    except etree.XMLSyntaxError as error:
        cause = re.sub(r"\s*, line \d+, column \d+$", "", error.msg)
        if "EntityRef" in cause:
            cause = "a literal & must be written as &amp;"
        elif not text.rstrip().endswith(">") and "Extra content" not in cause:
            cause = "the file is cut off"
        raise report.error(f"line {error.lineno}", f"not well-formed XML: {cause}") from error


def _line_of(text: str, offset: int) -> str:
    return f"line {1 + text.count(chr(10), 0, offset)}"


def _blank(text: str, start: int, end: int) -> str:
    """Cut a span out, but keep the numbers of the lines after it."""
    return text[:start] + "\n" * text.count("\n", start, end) + text[end:]


def _without_prolog(text: str, report: Report) -> str:
    declaration = _DECLARATION.match(text)
    if declaration and declaration[1]:
        report.repair("line 1", "white space comes before the XML declaration", "ignored")
    text = _blank(text, 0, declaration.end()) if declaration else text
    if heading := heading_length(text):
        report.repair("line 1", "a bulletin's heading comes before the XML", "ignored")
        declaration = _DECLARATION.match(text, heading)
        text = _blank(text, 0, declaration.end() if declaration else heading)
        text = text[: text.rfind(">") + 1]  # and its ending may come after
    if doctype := _DOCTYPE.match(text):
        if not doctype[1].endswith(">"):
            place = _line_of(text, doctype.start(1))
            raise report.error(place, "a DOCTYPE that declares entities is not allowed")
        text = _blank(text, *doctype.span(1))
    if doctype := _DOCTYPE.match(text):
        raise report.error(_line_of(text, doctype.start(1)), "a second DOCTYPE")
    return text


def _declared_encoding(head: str) -> str | None:
    head = head.lstrip("\ufeff")
    declaration = _DECLARATION.match(head, heading_length(head))
    found = declaration and _ENCODING.search(declaration[0])
    return found[1] if found else None


def _codec(label: str) -> str | None:
    try:
        b"<".decode(label, "replace")  # refuses codecs that are not text encodings, such as zlib
        return codecs.lookup(label).name
    except (LookupError, ValueError):
        return None


def _decode(data: bytes, report: Report) -> str:
    evident = unicode_form(data)
    label = _declared_encoding(data[:8192].decode(evident or "latin-1", "replace"))
    declared = _codec(label) if label else None
    encoding = evident or declared or "utf-8"
    if not evident and (encoding.startswith(("utf-16", "utf-32")) or _is_utf8(data, encoding)):
        encoding = "utf-8"
    if label and (declared or "")[:6] != encoding[:6]:
        if declared is None and not evident and not _is_utf8(data, "ascii") and not data.isascii():
            raise report.error("line 1", f"unknown encoding {quoted(label)}: save it as UTF-8")
        actual = encoding.upper()
        report.repair("line 1", f"declared as {quoted(label)} but saved as {actual}", "read so")
    if encoding in ("utf-8", "ascii"):
        return _decode_utf8(data, report).lstrip("\ufeff")
    try:
        text = data.decode(_SUPERSETS.get(encoding, encoding))
    except UnicodeError as error:
        place = f"byte {error.start}" if isinstance(error, UnicodeDecodeError) else ""
        raise report.error(place, f"not valid {encoding.upper()}: save it as UTF-8") from error
    if encoding == "iso8859-1":  # Windows writes its quotes and dashes under this label
        text = re.sub("[\x80-\x9f]", lambda control: _windows_1252(ord(control[0])), text)
    return text.lstrip("\ufeff")


def _is_utf8(data: bytes, declared: str) -> bool:
    """Western single-byte text is valid UTF-8 only if an editor has saved it as UTF-8."""
    if data.isascii() or declared not in ("ascii", "iso8859-1", "iso8859-15", "cp1252"):
        return False
    return not _STRAY_BYTE.search(data.decode("utf-8", "surrogateescape"))


def _windows_1252(byte: int) -> str:
    return bytes([byte]).decode("cp1252", "replace")


def _decode_utf8(data: bytes, report: Report) -> str:
    """A wrong accent is better than a warning that is not sent, so stray bytes are a repair."""
    text = data.decode("utf-8", "surrogateescape")
    if stray := _STRAY_BYTE.search(text):
        report.repair(
            _line_of(text, stray.start()),
            f"byte 0x{ord(stray[0]) & 0xFF:02X} is not UTF-8, and no other encoding is declared",
            "read as Windows-1252, so check the text, or save the file as UTF-8",
        )
        text = _STRAY_BYTE.sub(lambda byte: _windows_1252(ord(byte[0]) & 0xFF), text)
    return text
