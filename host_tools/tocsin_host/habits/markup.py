"""Many issuers paste a web page's HTML into an alert's text, which a sign would spell out."""

import html
import re

from tocsin_host.formats import cap
from tocsin_host.habits.blocks import Note

_FIELDS = ("event", "headline", "description", "instruction", "senderName")
# Only HTML's own names, so that "winds <50 km/h" and "<duty@example.org>" stay.
_BREAKS = "br|p|div|hr|li|ul|ol|dl|dt|dd|h[1-6]|table|thead|tbody|tr|td|th|blockquote|html|body"
_INLINE = "a|b|i|u|em|strong|span|font|small|big|sub|sup|center|img"
_ATTRIBUTES = r"""(?:\s++[\w:-]++\s*+=\s*+(?:"[^"<>]*+"|'[^'<>]*+'|[^\s<>]++))*+\s*+/?\s*+>"""
_BREAK = re.compile(rf"</?(?:{_BREAKS}){_ATTRIBUTES}", re.IGNORECASE)
_OTHER_TAG = re.compile(rf"</?(?:{_INLINE}){_ATTRIBUTES}", re.IGNORECASE)
_ENTITY = re.compile(r"&(?:[A-Za-z]{2,8}\d{0,2}|#\d{1,7}|#[xX][0-9A-Fa-f]{1,6});")


def strip_html(alert: cap.Alert, note: Note) -> None:
    for info in alert["info-list"]:
        texts = [(info, name) for name in _FIELDS if name in info]
        for holder, name in texts + [(area, "areaDesc") for area in info["area-list"]]:
            plain = _OTHER_TAG.sub("", _BREAK.sub(" ", holder[name]))
            plain = _ENTITY.sub(lambda entity: html.unescape(entity[0]), plain)
            if plain != holder[name]:
                holder[name] = " ".join(plain.split())
                note(f"HTML in <{name}> is sent as plain text")
