"""Rewrites the agent's source to take less of a board's heap, where loaded code lives.

MicroPython keeps every distinct name in RAM. This drops what only a type checker reads, puts the
value of each small constant in its place, and lets private names and positional
parameters share a few short ones. Public names and line numbers stay, so tracebacks still point
into the source.
"""

import ast
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from tocsin_host.board.constants import fold_constants
from tocsin_host.board.files import module_name
from tocsin_host.board.imports import core_modules
from tocsin_host.board.linker import LINKED, link
from tocsin_host.board.startup import start_up_functions
from tocsin_host.board.syntax import Nodes, identifiers, nodes_of, unparse_in_place

__all__ = ["shrink", "simplify"]

_MACHINE_CODE = ("_viper.py", "field_thumb.py")


class Shrunk(NamedTuple):
    sources: dict[str, bytes]
    start_up_functions: list[str]  # which the firmware frees once it runs


def simplify(sources: dict[str, bytes]) -> dict[str, bytes]:
    """For frozen firmware, where names cost no heap but each entry of a module does."""
    return _Program(sources, ()).linked_sources()


def shrink(sources: dict[str, bytes], others: Iterable[bytes] = ()) -> Shrunk:
    """`sources` are all the modules that share private names, by path.

    `others` are scripts and drivers that may import from them.
    """
    program = _Program(sources, others)
    trees = {module_name(path): nodes[0] for path, nodes in program.modules.items()}
    spent = start_up_functions(trees, program.exported, program.used_elsewhere, program.core)
    _shorten_names(list(program.modules.values()), program.used_elsewhere)
    linked = program.linked_sources()
    spent = [one._replace(module=LINKED) if one.module in program.core else one for one in spent]
    return Shrunk(linked, [function.path for function in spent])


class _Program:
    """The modules without type hints or named constants. Machine code is left alone."""

    def __init__(self, sources: dict[str, bytes], others: Iterable[bytes]) -> None:
        self._untouched = {path: sources[path] for path in sources if path.endswith(_MACHINE_CODE)}
        text = b" ".join([*others, *self._untouched.values()]).decode(errors="replace")
        self.used_elsewhere = set(re.findall(r"\w+", text))
        trees = {
            path: ast.parse(source, path)
            for path, source in sources.items()
            if path not in self._untouched
        }
        self.core = core_modules({module_name(path): sources[path] for path in sources})
        self.exported = {name for tree in trees.values() for name in _exported(tree)}
        self.modules = {path: nodes_of(_Simplifier().visit(tree)) for path, tree in trees.items()}
        fold_constants(
            {module_name(path): nodes for path, nodes in self.modules.items()},
            kept=self.exported | self.used_elsewhere,
        )

    def linked_sources(self) -> dict[str, bytes]:
        paths = {module_name(path): path for path in self.modules}
        trees = {name: self.modules[path][0] for name, path in paths.items()}
        if self.core:
            link(trees, self.core)
            root = paths["tocsin"].removesuffix("tocsin/__init__.py")
            paths |= {name: f"{root}{name.replace('.', '/')}.py" for name in trees.keys() - paths}
        written = {paths[name]: unparse_in_place(tree).encode() for name, tree in trees.items()}
        return self._untouched | written


def _shorten_names(modules: list[Nodes], used_elsewhere: set[str]) -> None:
    everything = [node for nodes in modules for node in nodes]
    keywords = {node.arg for node in everything if type(node) is ast.keyword}
    shared = used_elsewhere | {node.name for node in everything if type(node) is ast.alias}
    shared |= {
        node.attr for node in everything if type(node) is ast.Attribute and not _is_own(node)
    }
    for family in _families(modules):
        names = {name for _, _, name in identifiers(family)}
        private = sorted(filter(_is_private, names - shared - keywords))
        _rename(family, dict(zip(private, _unused("_", names | shared), strict=False)))
    for nodes in modules:
        _rename_parameters(nodes[0], keywords)


def _exported(tree: ast.Module) -> list[str]:
    for statement in tree.body:
        match statement:
            case ast.Assign([ast.Name("__all__")], names):
                return list(ast.literal_eval(names))
    return []


def _is_private(name: str) -> bool:
    return len(name) > 1 and name[0] == "_" and name[1] != "_"


def _is_own(node: ast.Attribute) -> bool:
    return isinstance(node.value, ast.Name) and node.value.id == "self"


def _is_for_checkers(node: ast.AST) -> bool:
    match node:
        case ast.If(test=ast.Name("TYPE_CHECKING"), orelse=[]):
            return True
        case ast.Assign(targets=[ast.Name("TYPE_CHECKING" | "__all__" | "__slots__")]):
            return True
        case ast.Expr(ast.Constant(str())) | ast.AnnAssign(value=None):
            return True
    return False


class _Simplifier(ast.NodeTransformer):
    def visit(self, node: ast.AST) -> Any:
        if isinstance(node, ast.Name | ast.Constant):
            return node
        if isinstance(node, ast.stmt) and _is_for_checkers(node):
            return ast.copy_location(ast.Pass(), node)
        if isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING":
            node.test, node.body = ast.Constant(False), [ast.copy_location(ast.Pass(), node)]
        if isinstance(node, ast.JoinedStr):
            return self._as_format_call(node)
        if isinstance(node, ast.AnnAssign) and node.value:
            node = ast.copy_location(ast.Assign([node.target], node.value), node)
        elif isinstance(node, ast.arg):
            node.annotation = None
        elif isinstance(node, ast.FunctionDef):
            node.returns = None
        return self.generic_visit(node)

    def _as_format_call(self, node: ast.JoinedStr) -> ast.expr:
        """As MicroPython does itself; it cannot read every f-string that `ast.unparse` writes."""
        values: list[ast.expr] = []

        def template(part: ast.expr) -> str:
            if isinstance(part, ast.JoinedStr):
                return "".join(map(template, part.values))
            if isinstance(part, ast.FormattedValue):
                values.append(self.visit(part.value))
                conversion = f"!{chr(part.conversion)}" if part.conversion > 0 else ""
                spec = f":{template(part.format_spec)}" if part.format_spec else ""
                return f"{{{conversion}{spec}}}"
            return str(ast.literal_eval(part)).replace("{", "{{").replace("}", "}}")

        return ast.Call(
            ast.Attribute(ast.Constant(template(node)), "format", ast.Load()), values, []
        )


def _rename(nodes: Nodes, short: dict[str, str]) -> None:
    for owner, place, name in identifiers(nodes):
        if name in short and isinstance(place, int):
            owner[place] = short[name]
        elif name in short:
            setattr(owner, str(place), short[name])


def _unused(prefix: str, taken: set[str]) -> Iterator[str]:
    return (name for n in itertools.count() if (name := f"{prefix}{n}") not in taken)


def _families(modules: list[Nodes]) -> list[Nodes]:
    """Joins the modules that inheritance joins, since their attributes meet on one object."""
    families: list[tuple[set[str], Nodes]] = []
    bases = {name for nodes in modules for name in _base_names(nodes)}
    for nodes in modules:
        defined = {node.name for node in nodes if type(node) is ast.ClassDef}
        classes = (defined | _base_names(nodes)) & bases
        joined = [family for family in families if family[0] & classes]
        families = [family for family in families if not family[0] & classes]
        for other_classes, other_nodes in joined:
            classes, nodes = classes | other_classes, nodes + other_nodes
        families.append((classes, nodes))
    return [nodes for _, nodes in families]


def _base_names(nodes: Nodes) -> set[str]:
    originals = {node.asname: node.name for node in nodes if type(node) is ast.alias}
    bases = [base for node in nodes if type(node) is ast.ClassDef for base in node.bases]
    names = (ast.unparse(base).rpartition(".")[2] for base in bases)
    return {originals.get(name, name) for name in names}


def _rename_parameters(tree: ast.Module, keywords: set[str | None]) -> None:
    """Only those that have no default and that no call gives by keyword."""
    scopes: Nodes = [tree, *(node for node in tree.body if isinstance(node, ast.ClassDef))]
    for function in (node for scope in scopes for node in scope.body):
        if not isinstance(function, ast.FunctionDef):
            continue
        body = [node for node in nodes_of(*function.body) if type(node) is not ast.Attribute]
        if any(type(node) in (ast.ClassDef, ast.Global) for node in body):
            continue  # a name in its body may mean something outside it
        kept = {"self", *(node.name for node in body if type(node) is ast.alias)}
        required = function.args.args[: len(function.args.args) - len(function.args.defaults)]
        free = [arg for arg in required if arg.arg not in kept and arg.arg not in keywords]
        taken = {name for _, _, name in identifiers(body + nodes_of(function.args))}
        short = dict(zip([arg.arg for arg in free], _unused("a", taken), strict=False))
        _rename(body + free, short)
