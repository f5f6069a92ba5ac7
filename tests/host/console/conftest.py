import math
from contextlib import closing

import pytest
from argon2 import PasswordHasher

from support.consoles import Officer, Station, lay_out
from support.desk import desk as desk
from tocsin_host.console import accounts as accounts_module
from tocsin_host.console import lanes, preview, watching


@pytest.fixture
def accounts(tmp_path, request, monkeypatch):
    """A parameter adds lines to the [console] table."""
    monkeypatch.setattr(accounts_module, "_HASHER", PasswordHasher(1, 8, 1))
    for module, limit in ((lanes, "BURST_S"), (preview, "_OTHERS_S"), (watching, "_JUDGING_S")):
        monkeypatch.setattr(module, limit, math.inf)  # so that no test goes by the real clock
    return lay_out(tmp_path, console=getattr(request, "param", ""))


@pytest.fixture
def station(tmp_path, accounts):
    with closing(Station(tmp_path)) as station:
        yield station


@pytest.fixture
def alice(station):
    return Officer(station).log_in()
