import functools
import os
import shutil
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

from support import paths
from support.interpreters import Interpreter, find_micropython

# Container images often forbid cached bytecode, and each of the many processes that the tests start
# would then compile the project afresh.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("TOCSIN_EXAMPLES", "100")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """A test that skips for want of a program in TOCSIN_REQUIRE_TOOLS has failed."""
    report = yield
    if report.skipped and isinstance(report.longrepr, tuple):
        reason = report.longrepr[-1]
        if any(tool in reason.lower() for tool in os.getenv("TOCSIN_REQUIRE_TOOLS", "").split()):
            report.outcome, report.longrepr = "failed", f"{reason}, but it is required here"
    return report


@pytest.fixture(scope="session")
def chromium():
    """The Chromium on PATH, driven by Playwright. It can look up no name but localhost."""
    executable = shutil.which("chromium") or pytest.skip("no chromium on PATH")
    from playwright.sync_api import sync_playwright

    flags = "--disable-gpu --disable-quic --no-first-run --disable-sync --no-proxy-server"
    flags += " --disable-background-networking --disable-component-update"
    no_names = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=executable, args=[*flags.split(), no_names]
        )
        yield browser
        browser.close()


@pytest.fixture(scope="session")
def corpus():
    if not paths.CORPUS.is_dir():
        pytest.skip(paths.NO_CORPUS)
    return paths.CORPUS


@pytest.fixture(scope="session")
def micropython():
    executable = find_micropython()
    if executable is None:
        pytest.skip("no micropython on PATH or in the virtual environment")
    return Interpreter(executable)


@pytest.fixture(params=["cpython", "micropython"])
def interpreter(request):
    """Runs a test's script once under each interpreter."""
    if request.param == "cpython":
        return Interpreter(sys.executable)
    return request.getfixturevalue("micropython")


@pytest.fixture
def tocsin(tmp_path):
    """Runs the real command in a scratch folder."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "tocsin_host", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, **options)
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run


@pytest.fixture
def story(interpreter):
    """`support.stories.tell`, once under each interpreter."""
    from support.stories import tell

    return functools.partial(tell, interpreter)


@pytest.fixture(scope="session")
def released():
    """The released agent and command: see `support.released`."""
    from support.released import NO_HISTORY, find_release

    return find_release() or pytest.skip(NO_HISTORY)
