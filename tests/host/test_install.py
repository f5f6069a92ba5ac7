"""Tocsin as a user gets it: in a new environment, far from this checkout."""

import os
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest

from support.interpreters import find_micropython
from support.paths import ROOT

pytestmark = [pytest.mark.install, pytest.mark.timeout(900)]

UV = (sys.executable, "-m", "uv", "--quiet", "--system-certs")
TESTS_OF_LIBRARIES = ("test_firmware_image.py", "test_xml_signatures.py", "test_places.py")
IMPORT_EVERY_MODULE = """
import importlib, pkgutil, tocsin_host
for module in pkgutil.walk_packages(tocsin_host.__path__, "tocsin_host."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
"""


def run(folder, *command):
    env = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    done = subprocess.run(
        command, cwd=folder, env=env | {"TMPDIR": str(folder)}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def built_wheel(folder):
    # Through an sdist, as a release is built.
    run(folder, sys.executable, "-m", "build", "--outdir", folder / "dist", ROOT)
    (wheel,) = folder.glob("dist/*.whl")
    return wheel


def git_url(folder):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("package", [built_wheel, git_url])
def test_installed_demo_runs(tmp_path, package):
    programs = tmp_path / "env" / "bin"
    run(tmp_path, sys.executable, "-m", "venv", "env")
    run(tmp_path, programs / "pip", "install", "--quiet", "--no-compile", package(tmp_path))
    location = run(tmp_path, programs / "python", "-c", "import tocsin; print(tocsin.__file__)")
    assert location.startswith(str(tmp_path))

    shown = run(tmp_path, programs / "tocsin", "demo")
    assert "SIREN ON" in shown
    assert "harbour" in Path(url2pathname(urlsplit(shown.split()[-1]).path)).read_text()

    assert list(tmp_path.glob("env/lib/*/site-packages/tocsin_host/linux/tocsin.service"))
    if micropython := find_micropython():
        flags = ["--from", os.devnull, "--unsigned", "--micropython", micropython]
        assert "status" in run(tmp_path, programs / "tocsin", "run", *flags)


def test_the_lowest_versions_that_are_allowed_run_the_demo(tmp_path):
    python = lowest_versions(tmp_path, "")
    assert "SIREN ON" in run(tmp_path, python.with_name("tocsin"), "demo")


def test_the_lowest_versions_of_the_extras_load_and_pass_the_tests_of_their_users(tmp_path):
    python = lowest_versions(tmp_path, "[serve,gpio]")
    run(tmp_path, python, "-c", IMPORT_EVERY_MODULE)
    run(tmp_path, *UV, "pip", "install", "--python", python, "pytest-timeout", "hypothesis")
    tests = [ROOT / "tests/host" / name for name in TESTS_OF_LIBRARIES]
    run(tmp_path, python, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests)


def lowest_versions(folder, extras):
    """The Python of an environment with the lowest of each dependency that pyproject.toml names."""
    python = folder / "env/bin/python"
    run(folder, *UV, "venv", "--python", sys.executable, "env")
    options = ["--python", python, "--resolution", "lowest-direct"]
    run(folder, *UV, "pip", "install", *options, "--editable", f"{ROOT}{extras}")
    return python
