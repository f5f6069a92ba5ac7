import os
import subprocess

import pytest

from tocsin_host.errors import InputError
from tocsin_host.linux.working_memory import heap_with_room, load_script, size_bytes


@pytest.mark.parametrize("functions", [1, 300])
def test_the_room_asked_for_is_free_however_large_the_code(micropython, tmp_path, functions):
    for number in range(10):
        lines = (f"def f{number}_{n}(x): return x + {n}\n" for n in range(functions // 10 + 1))
        (tmp_path / f"part{number}.py").write_text("".join(lines))
    script = load_script([f"part{number}" for number in range(10)])
    heap_bytes = heap_with_room(micropython.executable, tmp_path, script, size_bytes("64K"))
    command = [micropython.executable, "-X", f"heapsize={heap_bytes}", "-c"]
    free_bytes = subprocess.check_output(
        [*command, script + "print(gc.mem_free())"],
        cwd=tmp_path,
        env={**os.environ, "MICROPYPATH": ""},
    )
    assert int(free_bytes) == pytest.approx(65_536, abs=1024)


def test_code_that_cannot_be_loaded_is_named(micropython, tmp_path):
    (tmp_path / "part.py").write_text("1 // 0")
    with pytest.raises(InputError, match="cannot load the agent: ZeroDivisionError"):
        heap_with_room(micropython.executable, tmp_path, load_script(["part"]), 1000)
