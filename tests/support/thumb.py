"""The signature check of an ARM board: mpy-cross's machine code, run by Unicorn (QEMU's core)."""

import ast
import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import unicorn
from unicorn import arm_const as arm

from support.paths import ROOT

SEAL = ROOT / "agent/tocsin/seal"
PROCESSORS = {
    "armv6m": arm.UC_CPU_ARM_CORTEX_M0,
    "armv7emsp": arm.UC_CPU_ARM_CORTEX_M4,
    "armv7m": arm.UC_CPU_ARM_CORTEX_M33,  # as a Pico 2's frozen code is compiled
}
_ENTRY = b"\xf2\xb5"  # push {r1, r4-r7, lr}, with which the assembler opens a function
_CODE, _RETURN, _STACK, _BUFFERS, _PAGE = 0x1000_0000, 0x1000_0FFE, 0x2000_0000, 0x2001_0000, 4096
_ARGUMENTS = (arm.UC_ARM_REG_R0, arm.UC_ARM_REG_R1, arm.UC_ARM_REG_R2, arm.UC_ARM_REG_R3)


def _compiled(architecture):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "field_thumb.mpy")
        command = [sys.executable, "-m", "mpy_cross", f"-march={architecture}", "-o", path]
        subprocess.run([*command, SEAL / "field_thumb.py"], check=True)
        return path.read_bytes()


class Thumb:
    """`field` stands for `field_thumb`, and `verify` is the agent's own on top of it.

    `runs` counts each program by its name and its answer.
    """

    def __init__(self, architecture="armv6m"):
        self._cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        self._cpu.ctl_set_cpu_model(PROCESSORS[architecture])
        compiled = _compiled(architecture)
        self._cpu.mem_map(_CODE, 3 * _PAGE, unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
        run_at, fetch_at = (found.start() for found in re.finditer(_ENTRY, compiled))
        self._cpu.mem_write(_CODE + _PAGE, compiled[run_at:])
        self._cpu.mem_write(_CODE + 2 * _PAGE, compiled[fetch_at:])
        self._cpu.mem_map(_STACK, _PAGE)
        self._cpu.reg_write(arm.UC_ARM_REG_SP, _STACK + _PAGE)
        for index in range(3):  # only the first may be written; nothing lies between them
            rights = unicorn.UC_PROT_READ | (0 if index else unicorn.UC_PROT_WRITE)
            self._cpu.mem_map(_BUFFERS + 2 * index * _PAGE, _PAGE, rights)

        constants = {
            node.targets[0].id: ast.literal_eval(node.value)
            for node in ast.parse((SEAL / "field_thumb.py").read_text()).body
            if isinstance(node, ast.Assign)
        }
        self._names = {value: name for name, value in constants.items()}
        self.runs = Counter()
        self.field = SimpleNamespace(**constants, run=self._run, fetch=self._fetch)
        with mock.patch.dict(sys.modules, {"tocsin.seal.field_thumb": self.field}):
            self.points = _load("points_thumb")
        p256 = _load("p256")
        p256["combine"], p256["invert"] = self.points["combine"], self.points["invert"]
        self.verify = p256["verify"]

    def _run(self, work, program):
        answer = self._call(_CODE + _PAGE, work, program)
        self.runs[self._names.get(program), answer] += 1
        return answer

    def _fetch(self, work, table, signs, column):
        return self._call(_CODE + 2 * _PAGE, work, table, signs, column)

    def _call(self, address, *arguments):
        """Each buffer ends where its page does, so that to go past its end is a fault."""
        cpu, values = self._cpu, list(arguments)
        for index, argument in enumerate(arguments):
            if not isinstance(argument, int):
                values[index] = _BUFFERS + (2 * index + 1) * _PAGE - len(argument)
                cpu.mem_write(values[index], bytes(argument))
            cpu.reg_write(_ARGUMENTS[index], values[index])
        cpu.reg_write(arm.UC_ARM_REG_LR, _RETURN | 1)
        cpu.emu_start(address | 1, _RETURN)
        arguments[0][:] = cpu.mem_read(values[0], len(arguments[0]))
        return bool(cpu.reg_read(arm.UC_ARM_REG_R0))


def _load(name):
    """A private copy of a module, as its globals."""
    path, names = SEAL / f"{name}.py", {}
    exec(compile(path.read_text(), path, "exec"), names)
    return names
