"""The other tests here prove nothing unless it is the release that runs."""

from support.alerts import cap_xml


def test_the_release_runs_its_own_code(released, interpreter):
    release = released.under(interpreter)
    script = "import tocsin.decide.lifecycle as module; result = module.__file__"
    assert release.run(script).startswith(str(released.root))
    assert release.tell(cap_xml()).starts() == [0]


def test_the_released_command_is_not_todays(released):
    script = "import tocsin_host, tocsin_sim; result = [tocsin_host.__file__, tocsin_sim.__file__]"
    assert all(path.startswith(str(released.root)) for path in released.run(script))
    assert released.command("serve", "--help").returncode == 2
