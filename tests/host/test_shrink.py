import ast
import re
import textwrap

import pytest

from support import alerts
from support.deployed import board_config, cancel_xml, stream
from tocsin_host.board.files import library_sources, module_name
from tocsin_host.board.linker import LINE_TABLE, LINKED
from tocsin_host.board.shrink import shrink

RUN = """
    import os, sys
    sys.path.insert(0, "")
    for path, source in sorted(given["files"].items()):
        try:
            os.mkdir(path.rpartition("/")[0])
        except OSError:
            pass
        with open(path, "w") as file:
            file.write(source)
"""


def shrunk(others=(), **modules):
    sources = {f"{name}.py": textwrap.dedent(text).encode() for name, text in modules.items()}
    return {path: source.decode() for path, source in shrink(sources, others).sources.items()}


def result_of(interpreter, files):
    return interpreter.run(RUN + "    from first import result", {"files": files})


def test_private_names_constants_and_checker_imports_leave_the_source(interpreter):
    files = shrunk(
        first="""
        TYPE_CHECKING = False
        if TYPE_CHECKING:
            import typing
        _WIDTH = 1 << 4
        _AREA = _WIDTH * 3
        def _scaled(quantity, by=1):
            return [quantity * by for quantity in (quantity, _AREA)]
        result = _scaled(2, by=10)
        """
    )
    assert result_of(interpreter, files) == [20, 480]
    assert not re.search("typing|_WIDTH|_AREA|_scaled|quantity", files["first.py"])


def test_constants_are_folded_across_modules_unless_something_may_ask_for_them(interpreter):
    files = shrunk(
        others=[b"from states import FOR_A_DRIVER"],
        states="""
        __all__ = ["EXPORTED"]
        WAITING, ACTING = range(2)
        INSIDE, OUTSIDE = "inside", "outside"
        EXPORTED, FOR_A_DRIVER = 3, 4
        BY_ATTRIBUTE = ACTING + 4
        SHADOWED = 6
        LATE = 7
        CHANGED = 0
        CHANGED += 8
        """,
        second="from states import ACTING, OUTSIDE",
        **{"package/inner": "BY_MODULE = 9"},
        first="""
        import states
        from package import inner
        from second import ACTING, OUTSIDE
        from states import CHANGED, SHADOWED
        def late(SHADOWED=SHADOWED):
            from states import LATE
            return [SHADOWED, LATE]
        asked = [getattr(states, name) for name in ("EXPORTED", "FOR_A_DRIVER")]
        result = [ACTING, OUTSIDE] + asked + [states.BY_ATTRIBUTE] + late() + [CHANGED]
        result.append(inner.BY_MODULE)
        """,
    )
    assert result_of(interpreter, files) == [1, "outside", 3, 4, 5, 6, 7, 8, 9]
    assert not re.search("WAITING|ACTING|INSIDE|OUTSIDE|BY_MODULE", "".join(files.values()))


def test_names_that_cross_modules_still_meet_and_others_never_collide(interpreter):
    files = shrunk(
        second="""
        _LIMIT = 7
        class Base:
            def __init__(self):
                self._base_only, self._poked = "base", 0
            def show(self):
                return [self._base_only, self._hook(), self._poked]
        """,
        first="""
        from second import _LIMIT, Base as Parent
        class Child(Parent):
            def __init__(self):
                super().__init__()
                self._a_child_only = "child"
            def _hook(self):
                return self._a_child_only
        child = Child()
        child._poked = _LIMIT
        result = child.show()
        """,
    )
    assert result_of(interpreter, files) == ["base", "child", 7]


def test_variables_closures_keywords_and_formats_keep_their_meaning(interpreter):
    files = shrunk(
        first="""
        _count = 0
        def bump(step):
            global _count
            _count += step
        def counter(total, name):
            a0 = "taken"
            def add(step):
                nonlocal total
                total += step
                return f"{{{name['key']!r}}} {total:0{4}d} {a0}"
            return add
        def named(first, second):
            return first - second
        bump(2)
        result = [_count, counter(5, {"key": "k"})(1), named(second=1, first=3)]
        """
    )
    assert result_of(interpreter, files) == [2, "{'k'} 0006 taken", 2]


def test_only_functions_that_nothing_can_call_later_are_listed_for_freeing():
    source = b"""
__all__ = ["Offered"]
class Once:
    def __init__(self):
        self.set_up()
        self.shared()
        self.callback = self.called_back
        self.later = lambda: in_closure()
        self.job = self.generator()
    def set_up(self): helper()
    def shared(self): pass
    def called_back(self): in_callback()
    def generator(self): yield in_generator()
    def step(self): return self.shared(), Often(), getattr(self, "by_name")
    def by_name(self): pass
class Often:
    def __init__(self): pass
class Base:
    def __init__(self): pass
class Child(Base): pass
class Offered:
    def __init__(self): pass
def helper(): pass
def in_closure(): pass
def in_callback(): pass
def in_generator(): pass
def for_a_driver(): pass
def imported(): pass
def _build_agent():
    Once().by_name(), Often(), Base(), Offered(), for_a_driver(), imported()
"""
    sources = {"loop.py": source, "late.py": b"from loop import imported"}
    listed = shrink(sources, [b"loop.for_a_driver()"]).start_up_functions
    assert listed == ["loop:Once.__init__", "loop:Once.set_up", "loop:_0", "loop:helper"]


def test_linked_modules_keep_their_own_globals_and_can_still_be_imported(interpreter):
    modules = {
        "tocsin/__init__": "",
        "tocsin/one": """
        import json
        total = 0
        def twin(): return "one"
        def max(): return "not the builtin"
        def count():
            global total
            total += 1
            return json.dumps([total, twin(), max()])
        """,
        "tocsin/two": """
        import json
        total = 10
        def twin(twin_0=None): return "two"
        class Holder:
            twin = "attribute"
            copy = twin
            def call(self, total=total): return [twin(twin_0=1), total, max(1, 2), self.copy]
        def shadowed(twin): return [twin] + [total for total in (total + 1,)]
        """,
        "tocsin/agent": """
        from tocsin import two
        from tocsin.one import count, twin as first_twin
        from tocsin.two import Holder, shadowed, twin
        def run():
            from tocsin.late import later
            return [count(), first_twin(), twin(), two.twin(), Holder().call(), shadowed(0), later]
        """,
        "tocsin/late": "from tocsin.two import twin\nlater = twin()",
    }
    files = shrunk(**modules)
    assert "def shadowed" in files["tocsin/linked.py"]
    files["first.py"] = "from tocsin import agent, two\nresult = agent.run() + [two.twin()]"
    files = {path.replace("tocsin", "own"): files[path].replace("tocsin", "own") for path in files}
    counted = '[1, "one", "not the builtin"]'
    held = ["two", 10, 2, "attribute"]
    assert result_of(interpreter, files) == [
        counted,
        "one",
        "two",
        "two",
        held,
        [0, 11],
        "two",
        "two",
    ]


@pytest.fixture(scope="module")
def agent():
    sources = {name: path.read_bytes() for name, path in library_sources().items()}
    return sources, shrink(sources).sources


def test_every_line_can_be_traced_to_the_source(agent):
    def lines(source):
        kinds = (ast.Raise, ast.Return, ast.FunctionDef)
        return sorted(node.lineno for node in ast.walk(ast.parse(source)) if type(node) in kinds)

    sources, smaller = ({module_name(path): files[path] for path in files} for files in agent)
    table = ast.literal_eval(smaller[LINE_TABLE].decode().partition("=")[2].strip())
    starts = {name: start for start, name in table}
    assert "tocsin.receiver" in starts
    linked = [start + line for name, start in starts.items() for line in lines(sources[name])]
    assert lines(smaller[LINKED]) == linked
    assert [
        name for name in sources.keys() - starts if lines(sources[name]) != lines(smaller[name])
    ] == []


def test_shrunk_agent_gives_the_same_events(agent, micropython):
    script = """
    import binascii
    from tocsin.receiver import Receiver
    from tocsin.store.memory import MemoryStorage
    result, now_ms = [], 0
    receiver = Receiver(given["config"], MemoryStorage(), result.append, now_ms)
    for air in given["air"]:
        receiver.feed(0, binascii.unhexlify(air), now_ms)
        while not receiver.step(now_ms):
            pass
        now_ms += 5000
    """
    warning = alerts.cap_xml(resource=alerts.resource(bytes(range(256)) * 20))
    messages = [stream(warning, stage="brief"), stream(warning), stream(cancel_xml())]
    messages.append(stream(alerts.de_xml(alerts.cap_xml(identifier="wrapped"))))
    given = {"config": board_config(), "air": [message.hex() for message in messages]}
    plain, smaller = (
        micropython.run(RUN + script, given | {"files": {n: s.decode() for n, s in files.items()}})
        for files in agent
    )
    assert smaller == plain
    assert [event["on"] for event in plain if event["event"] == "output"][-2:] == [False, True]
