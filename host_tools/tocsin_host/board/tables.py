"""The trusted keys' tables, which would take a board over a second each to build."""

from tocsin.jobs import finish
from tocsin.seal.comb import build_table
from tocsin.seal.tables import checksum


def tables_file(keys_hex: list[str]) -> bytes:
    """For `tocsin.seal.tables.Tables` to read."""
    file = b""
    for key in map(bytes.fromhex, keys_hex):
        table = finish(build_table(key))
        file += key + checksum(key, table) + table
    return file
