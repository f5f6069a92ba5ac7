"""Walks and rewrites the syntax trees of `shrink`."""

import ast
from collections.abc import Iterator
from typing import Any

Nodes = list[Any]  # all those of a tree, its root first

_NAME_FIELDS: dict[type[ast.AST], tuple[str, ...]] = {
    ast.Name: ("id",),
    ast.Attribute: ("attr",),
    ast.arg: ("arg",),
    ast.alias: ("name", "asname"),
    ast.FunctionDef: ("name",),
    ast.AsyncFunctionDef: ("name",),
    ast.ClassDef: ("name",),
    ast.ExceptHandler: ("name",),
}


def nodes_of(*roots: ast.AST) -> Nodes:
    """As `ast.walk`, in a third of the time."""
    nodes: Nodes = list(roots)
    for node in nodes:
        for field in node._fields:
            child = getattr(node, field, None)
            if type(child) is list:
                nodes += [each for each in child if isinstance(each, ast.AST)]
            elif isinstance(child, ast.AST) and field != "ctx":
                nodes.append(child)
    return nodes


def identifiers(nodes: Nodes) -> Iterator[tuple[Any, str | int, str]]:
    """Each place that holds an identifier: its owner, its field or index, and the identifier."""
    for node in nodes:
        if type(node) in (ast.Global, ast.Nonlocal):
            yield from ((node.names, index, name) for index, name in enumerate(node.names))
        for field in _NAME_FIELDS.get(type(node), ()):
            if name := getattr(node, field):
                yield node, field, name


def unparse_in_place(tree: ast.Module) -> str:
    """The source of `tree`, padded so that each statement is on the line that it came from."""
    lines = [line for line in ast.unparse(tree).split("\n") if line.strip()]
    statements = (
        [node for node in nodes_of(each) if isinstance(node, ast.stmt)]
        for each in (ast.parse("\n".join(lines)), tree)
    )
    wanted = {new.lineno: old.lineno for new, old in zip(*statements, strict=True)}
    padded: list[str] = []
    for number, line in enumerate(lines, 1):
        padded += [""] * (wanted.get(number, 0) - 1 - len(padded))
        padded.append(line)
    return "\n".join(padded) + "\n"
