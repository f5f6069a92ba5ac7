"""Which identifiers of a module mean its globals."""

import ast
from collections.abc import Iterator
from typing import Any

_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
_DEFINITIONS = (ast.FunctionDef, ast.ClassDef, ast.ExceptHandler)


def global_uses(tree: ast.Module) -> list[Any]:
    """The nodes that bind, read or declare a global, or read a builtin."""
    return list(_uses(tree.body, set(), set()))


def bound_name(node: ast.AST) -> str | None:
    if isinstance(node, ast.Name):
        return None if isinstance(node.ctx, ast.Load) else node.id
    if isinstance(node, ast.alias):
        return node.asname or node.name.partition(".")[0]
    return node.name if isinstance(node, _DEFINITIONS) else None


def rename_global(node: Any, names: dict[str, str]) -> None:
    if isinstance(node, ast.Name):
        node.id = names.get(node.id, node.id)
    elif isinstance(node, ast.Global):
        node.names = [names.get(name, name) for name in node.names]
    elif (old := bound_name(node)) and names.get(old, old) != old:
        setattr(node, "asname" if isinstance(node, ast.alias) else "name", names[old])


def _parts(node: ast.AST) -> tuple[list[Any], list[Any]]:
    """A node's children: those in the scope round it, and those in a scope of its own."""
    if isinstance(node, ast.FunctionDef):
        return [*node.decorator_list, *_defaults(node.args)], node.body
    if isinstance(node, ast.Lambda):
        return _defaults(node.args), [node.body]
    if isinstance(node, ast.ClassDef):
        return [*node.decorator_list, *node.bases], node.body
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, _COMPREHENSIONS):
        first = node.generators[0]
        others = [child for child in children if child is not first]
        return [first.iter], [first.target, *first.ifs, *others]
    return children, []


def _defaults(arguments: ast.arguments) -> list[ast.expr]:
    return [*arguments.defaults, *filter(None, arguments.kw_defaults)]


def _in_one_scope(nodes: list[Any]) -> Iterator[Any]:
    for node in nodes:
        yield node
        yield from _in_one_scope(_parts(node)[0])


def _uses(nodes: list[Any], hidden: set[str], hidden_within: set[str]) -> Iterator[Any]:
    """A class's names are `hidden` in its body, but not `hidden_within` its methods."""
    for node in _in_one_scope(nodes):
        name = node.id if isinstance(node, ast.Name) else bound_name(node)
        if isinstance(node, ast.Global) or (name and name not in hidden):
            yield node
        if inner := _parts(node)[1]:
            own = list(_in_one_scope(inner))
            declared = {name for one in own if isinstance(one, ast.Global) for name in one.names}
            bound = set(filter(None, map(bound_name, own)))
            if isinstance(node, ast.FunctionDef | ast.Lambda):
                arguments = ast.iter_child_nodes(node.args)
                bound |= {one.arg for one in arguments if isinstance(one, ast.arg)}
            inside = (hidden_within | bound) - declared
            is_class = isinstance(node, ast.ClassDef)
            yield from _uses(inner, inside, hidden_within if is_class else inside)
