"""From a file's bytes to parsed TOML, however an editor saved it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from tocsin_host.errors import InputError
from tocsin_host.formats.sniff import unicode_form

MAX_BYTES = 1 << 20

# What a line that fails to parse most likely means, the likeliest first.
_HINTS = (
    (r"^\s*<|^\s*\{", "this is not TOML"),
    (r"^```", "remove the Markdown fence"),
    (r"[“”„‘’]", 'use straight quotes (") for curly ones'),
    (r"[\u00a0\u2000-\u200f\u202f\u3000\ufeff]", "the line holds an invisible or no-break space"),
    (r"[−–—]\d", "use a plain hyphen as the minus sign"),
    (r"=\s*(?i:true|false|yes|no|on|off)\s*(?:[#,}]|$)", "write true or false, in lower case"),
    (r"[=\[,]\s*0\d+\s*(?:[#,\]}]|$)", "put a code in quotes, so that it keeps its leading zeros"),
    (r'"[^"]*\\', "write a path that has backslashes in 'single quotes'"),
    (r"=\s*[-+]?\d+,\d+\s*(?:#|$)", "write decimals with a point, and a list in [brackets]"),
    (r"=\s*[-+]?[\d.]+\s*,", "put a list in [brackets]"),
    (r"^\s*[\w.-]+:[^\s=]+\s*=", "put a name that has colons in quotes"),
    (r"^\s*[\w.-]+\s*:", "write key = value"),
    (r"^\s*(?:;|//)", "a comment begins with #"),
    (r"=\s*\[?\s*(?!true|false)[A-Za-z/]", "put text in quotes"),
)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: a config is at most {MAX_BYTES >> 20} MiB")
    text = _decode(data, path).lstrip("\ufeff").rstrip("\x1a")  # Ctrl-Z ends a DOS file
    text = re.sub(r"\r+\n|\r", "\n", text)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: lists or tables are nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{path}: {_explain(str(error), text)}") from None


def _decode(data: bytes, path: Path) -> str:
    encoding = unicode_form(data) or "utf-8"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        # Code pages cannot be told apart, and a wrong guess would change an address silently.
        before = data[: error.start].decode(encoding, "replace")
        line = len(re.findall(r"\r\n|\r|\n", before)) + 1
        raise InputError(
            f"{path}: line {line}: byte 0x{data[error.start]:02X} is not {encoding.upper()}; "
            "save the file with the UTF-8 encoding"
        ) from None


def _explain(message: str, text: str) -> str:
    found = re.fullmatch(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", message, re.S)
    if not found:
        return f"not valid TOML: {message}"
    cause = found[1][0].lower() + found[1][1:]
    lines = text.split("\n") if found[2] else text.rstrip().split("\n")
    number = int(found[2] or len(lines))
    line = lines[number - 1].strip(" \t")[:200]
    if cause.startswith(("cannot overwrite", "cannot declare", "duplicate")):
        cause = "this is given twice"
        if line.lower().startswith(("[rules]", "[links]", "[trust]")):
            cause += "; a table that repeats takes [[double brackets]]"
    else:
        hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), None)
        cause += f"; {hint}" if hint else ""
    return f"line {number}: {line[:60]}: {cause}"
