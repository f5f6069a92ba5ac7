"""The table of the curve's generator, as a constant, which a frozen agent keeps in flash."""

from tocsin.jobs import finish
from tocsin.seal.comb import build_table

GENERATOR = bytes.fromhex(  # SP 800-186, 3.2.1.3
    "6B17D1F2E12C4247F8BCE6E563A440F277037D812DEB33A0F4A13945D898C296"
    "4FE342E2FE1A7F9B8EE7EB4A7C0F9E162BCE33576B315ECECBB6406837BF51F5"
)
_LINE_BYTES = 16


def literal(data: bytes) -> str:
    return 'b"' + "".join(f"\\x{byte:02x}" for byte in data) + '"'


def source() -> str:
    table = finish(build_table(GENERATOR))
    lines = (literal(table[at : at + _LINE_BYTES]) for at in range(0, len(table), _LINE_BYTES))
    return "GENERATOR_TABLE = (\n" + "".join(f"    {line}\n" for line in lines) + ")\n"
