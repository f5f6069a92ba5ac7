import pytest

from support.radios import Boards


@pytest.fixture
def boards(micropython, tmp_path_factory):
    return Boards(micropython, tmp_path_factory.mktemp("board"))
