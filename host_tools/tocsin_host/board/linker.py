"""Joins the agent's core into one module, since each module costs a board about 300 bytes of heap.

Every statement keeps its place in the order of import, and its line, offset by those of the modules
before it. A global is renamed only where two would meet. Each joined module leaves a small one in
its place, so that a driver's imports still work. Of its constants, only those in its `__all__` are
sure to be there.
"""

import ast
import builtins
import itertools
import re

from tocsin_host.board.scopes import bound_name, global_uses, rename_global
from tocsin_host.board.syntax import Nodes, identifiers, nodes_of

LINKED = "tocsin.linked"
LINE_TABLE = "tocsin_board.lines"  # with which tocsin_board.crash gives the source's lines

# To learn that a name is not a global takes a long search among so many, so these become globals.
_BUSY_BUILTINS = (
    "abs all any bool bytes enumerate float getattr int isinstance len list max min next range set "
    "sorted str zip"
)
_FORWARDER = """
from tocsin import linked as _linked
def __getattr__(name):
    return getattr(_linked, {renamed!r}.get(name, name))
"""


def link(trees: dict[str, ast.Module], members: list[str]) -> None:
    """Changes `trees`, which are by module name. Each member comes after those that it imports."""
    linker = _Linker(trees, members)
    body = ast.parse("\n".join(f"{name} = {name}" for name in _BUSY_BUILTINS.split())).body
    starts = []
    lines = len(body)
    for module in members:
        statements = linker.add(module)
        length = max((getattr(node, "lineno", 0) for node in nodes_of(*statements)), default=0)
        body += [ast.increment_lineno(statement, lines) for statement in statements]
        starts.append((lines, module))
        lines += length
    linker.redirect(nodes_of(*body))
    for module in trees.keys() - members:
        linker.follow_modules(trees[module])
        linker.redirect(nodes_of(trees[module]))
    for module in members:
        renamed = {old: new for old, new in linker.names[module].items() if old != new}
        trees[module] = ast.parse(_FORWARDER.format(renamed=renamed))
    trees[LINKED] = ast.Module(body, [])
    trees[LINE_TABLE] = ast.parse(f"STARTS = {tuple(starts)!r}")
    # First, because it and the modules outside it import each other.
    trees["tocsin"].body += ast.parse(f"import {LINKED}").body


class _Linker:
    def __init__(self, trees: dict[str, ast.Module], members: list[str]) -> None:
        self.names: dict[str, dict[str, str]] = {}  # by member: each global's name once linked
        self._trees = trees
        self._members = members
        self._taken = set(dir(builtins))
        self._foreign: dict[tuple[str, str, str], str] = {}
        everything = nodes_of(*(trees[module] for module in members))
        are_global = {node for module in members for node in global_uses(trees[module])}
        self._locals = {
            name
            for owner, _, name in identifiers(everything)
            if type(owner) in (ast.Name, ast.arg) and owner not in are_global
        }

    def add(self, module: str) -> list[ast.stmt]:
        """The member's statements, fit to follow those of the members before it."""
        tree = self._trees[module]
        names = self.names[module] = {}
        self.follow_modules(tree)
        uses = global_uses(tree)
        bindings = [bound_name(node) for node in uses]
        statements = []
        for statement in tree.body:
            if isinstance(statement, ast.Import | ast.ImportFrom):
                source = getattr(statement, "module", "")
                statement.names = [
                    alias
                    for alias in statement.names
                    if bindings.count(bound_name(alias)) > 1
                    or not self._shares(source, alias, names)
                ]
                if not statement.names:
                    continue
            statements.append(statement)
        for name in filter(None, bindings):
            if name not in names:
                names[name] = self._claim(name)
        for node in uses:
            rename_global(node, names)
        return statements

    def _shares(self, source: str, alias: ast.alias, names: dict[str, str]) -> bool:
        """Whether an earlier member has bound what this imports. If so, it goes into `names`."""
        name = alias.asname or alias.name
        if source in self._members and not alias.asname and name in self.names[source]:
            names[name] = self.names[source][name]
            return True
        key = (source, alias.name, name)
        is_known = key in self._foreign
        names[name] = self._foreign[key] = self._foreign.get(key) or self._claim(name)
        return is_known

    def _claim(self, name: str) -> str:
        if name in self._taken:
            stem = "_" if re.fullmatch(r"_\d+", name) else f"{name}_"
            spare = (f"{stem}{number}" for number in itertools.count())
            name = next(one for one in spare if one not in self._taken and one not in self._locals)
        self._taken.add(name)
        return name

    def redirect(self, nodes: Nodes) -> None:
        """Point the imports of members that remain among `nodes` at the linked module."""
        for node in nodes:
            if type(node) is ast.ImportFrom and node.module in self._members:
                for alias in node.names:
                    linked = self.names[node.module].get(alias.name, alias.name)
                    alias.name, alias.asname = linked, alias.asname or alias.name
                node.module = LINKED

    def follow_modules(self, tree: ast.Module) -> None:
        """After `from package import member`, the name stands for the linked module."""
        members = {}
        for statement in list(tree.body):
            if isinstance(statement, ast.ImportFrom):
                for alias in list(statement.names):
                    if (member := f"{statement.module}.{alias.name}") in self._members:
                        name = alias.asname or alias.name
                        members[name] = self.names[member]
                        own = ast.ImportFrom("tocsin", [ast.alias("linked", name)], 0)
                        tree.body.insert(
                            tree.body.index(statement), ast.copy_location(own, statement)
                        )
                        statement.names.remove(alias)
                if not statement.names:
                    tree.body.remove(statement)
        uses = set(global_uses(tree))
        for node in nodes_of(tree):
            if type(node) is ast.Attribute and node.value in uses:
                names = members.get(getattr(node.value, "id", ""), {})
                node.attr = names.get(node.attr, node.attr)
