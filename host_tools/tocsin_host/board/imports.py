"""Which modules a board holds, going by the imports at the top of their sources."""

import ast
import runpy
from collections.abc import Collection, Iterable, Iterator
from functools import cache

from tocsin_host.board.files import firmware_dir

# Machine code and what only some processors can load; the module that paging wraps.
_APART = ("_viper", "_thumb", "tocsin.judge.readers")


def resident_modules(modules: dict[str, bytes], first: Iterable[str]) -> set[str]:
    """Those that stay in the heap of stock firmware once `first` have been imported."""
    return set(_import_order(modules, first, _stood_in()))


def core_modules(modules: dict[str, bytes]) -> list[str]:
    """Those that every receiver needs all the time, each after the ones that it imports."""
    resident = resident_modules(modules, ["tocsin.agent"])
    packages = {name.rpartition(".")[0] for name in modules}
    order = _import_order(modules, ["tocsin.agent"], ())
    return [name for name in order if name in resident - packages and not name.endswith(_APART)]


def _import_order(
    modules: dict[str, bytes], first: Iterable[str], left_out: Collection[str]
) -> list[str]:
    order: list[str] = []
    seen = set(left_out)

    def visit(name: str) -> None:
        if name in modules and name not in seen:
            seen.add(name)
            for needed in (name.rpartition(".")[0], *_imported(modules[name])):
                visit(needed)
            order.append(name)

    for name in first:
        visit(name)
    return order


@cache
def _imported(source: bytes) -> list[str]:
    return list(_imported_by(ast.parse(source).body))


def _imported_by(statements: list[ast.stmt]) -> Iterator[str]:
    for statement in statements:
        if isinstance(statement, ast.Try):
            yield from _imported_by(statement.body)
        elif isinstance(statement, ast.Import):
            yield from (alias.name for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom):
            yield str(statement.module)
            yield from (f"{statement.module}.{alias.name}" for alias in statement.names)


@cache
def _stood_in() -> tuple[str, ...]:
    paging = runpy.run_path(str(firmware_dir() / "tocsin_board" / "paging.py"))
    return tuple(paging["STOOD_IN"])
