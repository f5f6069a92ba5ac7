"""Fixtures for the tests marked `board`."""

import pytest

from support.board_tools import FIRMWARES, tool
from support.interpreters import Interpreter
from support.pico import Pico


@pytest.fixture(scope="session")
def micropython32():
    return Interpreter(tool("micropython32") / "micropython")


@pytest.fixture(scope="session", params=FIRMWARES)
def firmware(request):
    """Runs a test with the agent frozen in, and again with it deployed to stock MicroPython."""
    return request.param


@pytest.fixture
def pico():
    """A new Pico, with MicroPython and no files."""
    with Pico() as board:
        yield board
