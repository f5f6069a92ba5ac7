"""Puts the value of each small constant in its place, across modules, and drops its name.

In a board's heap a constant costs its name, and an entry in every module that imports it.
"""

import ast
import operator
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from tocsin_host.board.syntax import Nodes, identifiers

Value = int | str

_OPERATORS: dict[type[ast.AST], Callable[[int, int], int]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.LShift: operator.lshift,
    ast.BitOr: operator.or_,
}
# MicroPython would make an object of anything larger, in each module that has it.
_SMALL_INT = range(1 << 30)
_SHORT_TEXT_BYTES = 10


def fold_constants(modules: dict[str, Nodes], kept: set[str]) -> None:
    """`modules` are by name. A constant in `kept` is folded too, but stays defined.

    A constant has a name in capitals that is bound once in its module, at the top level.
    """
    set_from_outside = {
        node.attr
        for nodes in modules.values()
        for node in nodes
        if type(node) is ast.Attribute and type(node.ctx) is not ast.Load
    }
    candidates = {
        module: set(filter(str.isupper, _bound_once(nodes))) - set_from_outside
        for module, nodes in modules.items()
    }
    known: dict[str, dict[str, Value]] = {name: {} for name in modules}
    is_growing = True
    while is_growing:  # one constant may be imported, or be made of another
        is_growing = False
        for module, nodes in modules.items():
            for statement in nodes[0].body:
                for name, value in _bindings(statement, known[module], known):
                    if name in candidates[module] and _is_small(value):
                        is_growing |= name not in known[module]
                        known[module][name] = value

    for module, nodes in modules.items():
        _fold_uses(nodes, known[module], known)

    everything = [node for nodes in modules.values() for node in nodes]
    kept = kept | {node.attr for node in everything if type(node) is ast.Attribute}
    kept |= {
        node.name
        for module, nodes in modules.items()
        for node in nodes
        if type(node) is ast.alias and (node.asname or node.name) not in known[module]
    }
    for module, nodes in modules.items():
        unneeded = known[module].keys() - kept
        nodes[0].body = [each for each in nodes[0].body if _remains(each, unneeded)]


def _fold_uses(nodes: Nodes, own: dict[str, Value], known: dict[str, dict[str, Value]]) -> None:
    """Both NAME and, after `from package import module`, module.NAME."""
    bound_once = _bound_once(nodes)
    imported = {
        alias.name: known.get(f"{statement.module}.{alias.name}", {})
        for statement in nodes[0].body
        if type(statement) is ast.ImportFrom
        for alias in statement.names
        if alias.name in bound_once and not alias.asname
    }
    for node in nodes:
        value = None
        match node:
            case ast.Name(name, ast.Load()):
                value = own.get(name)
            case ast.Attribute(ast.Name(module), name, ast.Load()):
                value = imported.get(module, {}).get(name)
        if value is not None:
            # In place, so that every list of nodes stays true.
            node.__class__, node.value, node.kind = ast.Constant, value, None


def _bound_once(nodes: Nodes) -> set[str]:
    bindings = Counter(
        name
        for owner, _, name in identifiers(nodes)
        if type(getattr(owner, "ctx", None)) is not ast.Load
    )
    return {name for name, count in bindings.items() if count == 1}


def _is_small(value: object) -> bool:
    if type(value) is str:
        return len(value.encode()) <= _SHORT_TEXT_BYTES
    return type(value) is int and value in _SMALL_INT


def _bindings(
    statement: ast.stmt, own: dict[str, Value], known: dict[str, dict[str, Value]]
) -> Iterator[tuple[str, Any]]:
    """The names that a statement binds, each with its value, or None if that is not known."""
    match statement:
        case ast.ImportFrom(str(source), aliases, 0) if source in known:
            yield from (
                (one.name, known[source].get(one.name)) for one in aliases if not one.asname
            )
        case ast.Assign([ast.Name(name)], value):
            yield name, _value(value, own)
        case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)):
            yield from zip(_ids(targets), (_value(one, own) for one in values), strict=False)
        case ast.Assign([ast.Tuple(targets)], ast.Call(ast.Name("range"), [ast.Constant()])):
            yield from ((name, number) for number, name in enumerate(_ids(targets)))


def _ids(targets: list[ast.expr]) -> list[str]:
    names = [one.id for one in targets if isinstance(one, ast.Name)]
    return names if len(names) == len(targets) else []


def _value(node: ast.expr | None, own: dict[str, Value]) -> object:
    match node:
        case ast.Constant(value):
            return value
        case ast.Name(name):
            return own.get(name)
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            first, second = _value(left, own), _value(right, own)
            if type(first) is int and type(second) is int:
                return _OPERATORS[type(op)](first, second)
    return None


def _remains(statement: ast.stmt, unneeded: set[str]) -> bool:
    """Takes `unneeded` names out of an import, and says whether the statement still binds any."""
    match statement:
        case ast.ImportFrom():
            statement.names = [
                one for one in statement.names if one.asname or one.name not in unneeded
            ]
            return bool(statement.names)
        case ast.Assign([ast.Name(name)]):
            return name not in unneeded
        case ast.Assign([ast.Tuple(targets)]) if _ids(targets):
            return not unneeded.issuperset(_ids(targets))
    return True
