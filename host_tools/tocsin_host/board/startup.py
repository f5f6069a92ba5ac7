"""Finds the functions that only ever run while the firmware starts, so that it can free them.

Most are the constructors of parts that are built once. The search goes by bare names, so it errs
towards keeping: a function goes only if every mention of its name is a direct call from another
that goes.
"""

import ast
from collections.abc import Iterator
from typing import NamedTuple

from tocsin_host.board.syntax import nodes_of

START = "_build_agent"  # in tocsin_board.loop, which calls it once and then frees what it needed

_ONE_TO_A_BOARD = ("Agent", "Receiver", "Inbox")
_RUNS_LATER = (ast.FunctionDef, ast.Lambda, ast.GeneratorExp, ast.ClassDef)


class Function(NamedTuple):
    module: str
    owner: ast.ClassDef | None
    definition: ast.FunctionDef

    @property
    def called_as(self) -> str:
        is_constructor = self.owner and self.definition.name == "__init__"
        return self.owner.name if self.owner and is_constructor else self.definition.name

    @property
    def path(self) -> str:
        owner = f"{self.owner.name}." if self.owner else ""
        return f"{self.module}:{owner}{self.definition.name}"


def start_up_functions(
    trees: dict[str, ast.Module], exported: set[str], kept: set[str], core: list[str]
) -> list[Function]:
    """`trees` are by module name. A driver may use `exported` and `kept` names at any time.

    The modules of the `core` have all been loaded before the start.
    """
    everything = nodes_of(*trees.values())
    done = {statement for module in core for statement in trees[module].body}
    imports = [node for node in everything if type(node) is ast.ImportFrom and node not in done]
    imported = {alias.name for node in imports for alias in node.names}
    calls = {
        function: list(_direct_calls(function.definition))
        for module, tree in trees.items()
        for function in _functions(module, tree)
        if _runs_only_when_called(function.definition)
        and not _is_offered(function, exported)
        # A module that is loaded later must still find what it imports.
        and (function.owner or function.definition.name not in imported)
    }
    callees = {callee for each in calls.values() for callee in each}
    mentioned = kept | {name for node in everything if node not in callees for name in _names(node)}
    called = {START} | {name for callee in callees for name in _names(callee)}
    spent = {function for function in calls if function.called_as in called}
    while True:
        later = [callee for function in calls.keys() - spent for callee in calls[function]]
        needed = (mentioned | {name for callee in later for name in _names(callee)}) - {START}
        staying = {function for function in spent if function.called_as in needed}
        if not staying:
            return sorted(spent, key=lambda function: function.path)
        spent -= staying


def _functions(module: str, tree: ast.Module) -> Iterator[Function]:
    for statement in tree.body:
        if isinstance(statement, ast.FunctionDef):
            yield Function(module, None, statement)
        elif isinstance(statement, ast.ClassDef):
            for member in statement.body:
                if isinstance(member, ast.FunctionDef):
                    yield Function(module, statement, member)


def _is_offered(function: Function, exported: set[str]) -> bool:
    if function.called_as in _ONE_TO_A_BOARD:
        return False
    name = function.definition.name
    is_public = name == "__init__" or not name.startswith("_")
    return is_public and (function.owner.name if function.owner else name) in exported


def _runs_only_when_called(definition: ast.FunctionDef) -> bool:
    """Not a generator, a property, or a method that the interpreter calls by itself."""
    is_special = definition.name.startswith("__") and definition.name != "__init__"
    is_generator = any(type(node) in (ast.Yield, ast.YieldFrom) for node in nodes_of(definition))
    return not (is_special or is_generator or definition.decorator_list)


def _direct_calls(parent: ast.AST) -> Iterator[ast.expr]:
    """What is called before the function returns: not by its closures, which may outlive it."""
    for node in ast.iter_child_nodes(parent):
        if isinstance(node, ast.Call):
            yield node.func
        if not isinstance(node, _RUNS_LATER):
            yield from _direct_calls(node)


def _names(node: ast.AST) -> list[str]:
    match node:
        case ast.Name(name) | ast.Attribute(_, name) | ast.Constant(str(name)):
            return [name]
        case ast.alias(name, str()):
            return [name]
    return []
