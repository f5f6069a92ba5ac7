"""A text file as Windows and spreadsheets save it."""

from os import PathLike

from tocsin_host.errors import InputError, warn
from tocsin_host.formats.sniff import MAX_INPUT_BYTES, read_file, unicode_form


def read_text(path: str | PathLike[str], max_bytes: int = MAX_INPUT_BYTES) -> str:
    """Unicode, or else with a warning what Excel saves in the West. Raises InputError."""
    data = read_file(path, max_bytes)
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes >> 20} MiB")
    encoding = unicode_form(data)
    try:
        return data.decode(encoding or "utf-8").lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        problem = f"{path}: line {line} is not {(encoding or 'utf-8').upper()}"
    if encoding:
        raise InputError(f"{problem}, as the start of the file says that it is")
    # The code page is a guess, but it can garble only names: numbers are the same in all.
    warn(f"{problem}; read as Windows-1252. If names look wrong, save the file as UTF-8")
    return data.decode("cp1252", "replace")
