"""Makes a place name, role or address match whatever its Unicode form or letter case.

A receiver has no Unicode tables, and a brief has only hashes, so a receiver compares bytes and
ignores no more than the case of ASCII letters. The host therefore gives both sides the name's one
folded form, beside the name as it was written: what matched without it still does.
"""

import re
from collections.abc import Iterable
from unicodedata import normalize

# Turkish pairs I with a dotless i, and i with a dotted I, and no name says what language it is in.
_TURKISH_I = re.compile("ı|i\u0307")


def composed(text: str) -> str:
    """The form in which every release reads its config."""
    return re.sub("[\u200b\ufeff]", "", normalize("NFC", text).replace("\xa0", " "))


def folded(text: str) -> str:
    """The same for all ways of writing it: Unicode's compatibility caseless match (3.13, D146)."""
    plain = normalize("NFKD", normalize("NFD", composed(text)).casefold())
    return normalize("NFC", _TURKISH_I.sub("i", normalize("NFKD", plain.casefold()))).strip()


def others_for_config(name: str) -> list[str]:
    """The folded form, and the likeliest ones from a sender that does not add it."""
    cases = (name, name.lower(), name.upper(), name.title(), name.capitalize())
    likely = [normalize(form, case) for case in cases for form in ("NFC", "NFD")]
    return unlike([name], [folded(name), *likely])


def unlike(known: Iterable[str], spellings: Iterable[str]) -> list[str]:
    """Those spellings that a receiver would tell from the known ones and from one another."""
    seen = {text.encode().strip().lower() for text in known}
    found = []
    for text in spellings:
        if (compared := text.encode().strip().lower()) not in seen:
            seen.add(compared)
            found.append(text)
    return found
