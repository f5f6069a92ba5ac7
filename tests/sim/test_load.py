"""A busy link. `bench_load.py` runs the same scenarios with their whole fleets."""

import pytest

from support.loads import NAMES, load_scenario
from tocsin_sim import run


@pytest.mark.parametrize("lesser", [0, 150])
@pytest.mark.parametrize("name", NAMES)
def test_grave_alert_sounds_in_time(tmp_path, name, lesser):
    result = run(load_scenario(name, tmp_path, lesser, fleet=8, duration="125 s"))
    assert result.status == "passed", result.outcomes
