"""Tells XML, UPER and compact DE apart by content."""

import codecs
import re
from os import PathLike

from tocsin.codec.sniff import payload_kind
from tocsin.seal.cose import PROTECTED
from tocsin.seal.payload import KIND_CAP, KIND_DE
from tocsin_host.errors import InputError

__all__ = ["KIND_CAP", "KIND_DE", "MAX_INPUT_BYTES"]

MAX_INPUT_BYTES = 16 << 20
_HEAD_BYTES = 1 << 16

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# XML and TOML begin with an ASCII character, so the zeros beside it show a wide encoding.
_UNMARKED = (
    (rb"[^\0]\0\0\0", "utf-32-le"),
    (rb"\0\0\0[^\0]", "utf-32-be"),
    (rb"[^\0]\0", "utf-16-le"),
    (rb"\0[^\0]", "utf-16-be"),
)
# UPER can begin with "<" and go on with letters and white space, but its identifier is UTF-8
# shifted by six bits, which cannot spell a declaration, a comment or a whole start tag.
_XML_START = re.compile(
    r"""[\s\ufeff]*+<(?:\?xml|\?\w+\s|!--|!DOCTYPE|[\w:.-]++\s*+(?:/?>|[\w:.-]++\s*+=\s*+["']))""",
    re.IGNORECASE,
)
# The lines of a teleprinter bulletin or a mail, up to the XML that it carries.
_HEADING = re.compile(
    r"(?!\s*+<)[\x01\x02\x1e\t\r\n -~]{1,4096}?[\r\n\x02][ \t]*+"
    r"(?=<\?xml\s|<(?:[\w.-]++:)?(?:alert|EDXLDistribution)[\s>])",
    re.IGNORECASE,
)
_NOT_TEXT = re.compile(r"[\0-\x08\x0e-\x19\x1b-\x1f]")


def unicode_form(data: bytes) -> str | None:
    """The encoding that a byte-order mark or a pattern of zero bytes gives away."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    return next((encoding for start, encoding in _UNMARKED if re.match(start, data)), None)


def head_text(data: bytes) -> str:
    """Enough of a file to recognise it by."""
    return data[:_HEAD_BYTES].decode(unicode_form(data) or "utf-8", "replace").lstrip("\ufeff")


def heading_length(text: str) -> int:
    heading = _HEADING.match(text)
    return heading.end() if heading else 0


def binary_kind(data: bytes, name: str) -> int | None:
    """KIND_CAP or KIND_DE for a bare payload, None for XML."""
    if len(data) > MAX_INPUT_BYTES:
        raise InputError(f"{name}: larger than the limit of {MAX_INPUT_BYTES >> 20} MiB")
    if data.startswith(PROTECTED):
        raise InputError(f"{name}: a signed key list or test, not an alert")
    head = head_text(data)
    if _XML_START.match(head) or heading_length(head):
        return None
    text = head.strip()
    if not text:
        raise InputError(f"{name}: the file is empty")
    # UPER often has a zero in its first two bytes, and then reads as a run of rare wide letters.
    may_be_text = 0 not in data[:2] or text[:4].isascii()
    if may_be_text and not _NOT_TEXT.search(text) and text.count("\ufffd") * 10 < len(text):
        raise InputError(
            f"{name}: text that is not XML (it begins {text[:30]!r}); "
            "expected CAP or EDXL-DE XML, UPER or a compact DE"
        )
    return payload_kind(data)


def read_file(path: str | PathLike[str], max_bytes: int = MAX_INPUT_BYTES) -> bytes:
    """The file's bytes, but no more of them than it takes to see that it is too large.

    The string "-" is standard input. A Path is always a file.
    """
    try:
        with open(0, "rb", closefd=False) if path == "-" else open(path, "rb") as file:
            return file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
