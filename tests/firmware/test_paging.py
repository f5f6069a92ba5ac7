"""The agent knows nothing of paging, so its source is checked for what paging relies on."""

import ast

import pytest

from tocsin_board import paging
from tocsin_host.board.files import library_sources, module_name
from tocsin_host.board.imports import resident_modules


@pytest.fixture(scope="module")
def modules():
    return {module_name(name): path.read_bytes() for name, path in library_sources().items()}


@pytest.fixture(scope="module")
def staying(modules):
    return resident_modules(
        modules,
        {
            name
            for name in modules.keys() - set(paging.PAGED)
            if not name.startswith(paging._SELDOM)
        },
    )


def test_paged_modules_exist_and_nothing_that_stays_holds_one(modules, staying):
    assert set(paging.PAGED) <= modules.keys()
    assert not staying & set(paging.PAGED)


def test_the_cap_reader_loads_one_module_at_a_time(modules):
    loaded = resident_modules(modules, ["tocsin_board.loop"])
    for name in paging.CAP_READER:
        assert resident_modules(modules, [name]) - loaded <= {name, name.rpartition(".")[0]}
        loaded |= resident_modules(modules, [name])
    assert name == "tocsin.judge.read_cap"


def test_names_from_a_stand_in_are_only_ever_called(modules, staying):
    called, otherwise_used = set(), set()
    for module in staying:
        tree = ast.parse(modules[module])
        imports = [one for one in tree.body if isinstance(one, ast.ImportFrom)]
        aliases = [(one.module, alias) for one in imports for alias in one.names]
        assert not {f"{source}.{alias.name}" for source, alias in aliases} & set(paging.STOOD_IN)
        names = {one.asname or one.name for source, one in aliases if source in paging.STOOD_IN}
        nodes = list(ast.walk(tree))
        callees = [node.func for node in nodes if isinstance(node, ast.Call)]
        hints = [
            getattr(node, field, None) for node in nodes for field in ("annotation", "returns")
        ]
        hints += [one for one in tree.body if ast.unparse(one).startswith("if TYPE_CHECKING")]
        never_run = {node for hint in hints if hint for node in ast.walk(hint)}
        for node in nodes:
            if isinstance(node, ast.Name) and node.id in names and node not in never_run:
                (called if node in callees else otherwise_used).add(f"{module}: {node.id}")
    assert called
    assert not otherwise_used
