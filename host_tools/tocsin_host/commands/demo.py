"""`tocsin demo`: the whole path, from an alert to a siren, with no hardware."""

import os
import subprocess
import sys
import tempfile
import textwrap
import threading
import webbrowser
from pathlib import Path

import click

from tocsin_host.errors import InputError
from tocsin_host.extras import require_serve_extra


@click.command("demo")
@click.option(
    "--report",
    metavar="OUT.html",
    type=click.Path(dir_okay=False, resolve_path=True, path_type=Path),
    help="Where to write the report. By default, a new temporary folder.",
)
@click.option("--console", is_flag=True, help="Open the web console on a simulated town instead.")
def command(report: Path | None, console: bool) -> None:
    """Broadcast a warning to two receivers, cancel it, and show what each did and why."""
    if os.name != "posix":
        raise click.UsageError("the demo needs ptys; on this system try: tocsin sim demo")
    if console:
        if report is not None:
            raise click.UsageError("give --console or --report, not both")
        return _open_console()
    if report is not None and not report.parent.is_dir():
        raise InputError(f"{report.parent}: no such folder")

    from tocsin_host.demo.rig import TOCSIN
    from tocsin_host.demo.screen import Screen
    from tocsin_host.demo.story import play

    screen = Screen()
    screen.say("Tocsin demo", "bold")
    screen.say("Real processes, with ptys for radios. The alert is invented and nothing sounds.")
    report = report or Path(tempfile.mkdtemp(prefix="tocsin-demo-"), "report.html")
    with (
        tempfile.TemporaryDirectory(prefix="tocsin-") as folder,
        # The simulator plays the same story meanwhile. It is a plugin, known only as a command.
        subprocess.Popen(
            [*TOCSIN, "sim", "demo", "--quiet", "--report", str(report)],
            cwd=folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        ) as simulator,
    ):
        play(Path(folder), screen)
        screen.say()
        screen.say("Only the genuine warning acted, only inside its area, until cancelled.", "bold")
        complaint = simulator.communicate()[0].removeprefix("error: ")
    if simulator.returncode:
        raise InputError(f"tocsin sim demo failed: {textwrap.shorten(complaint, 200)}")
    screen.say("The same story in the simulator, with a map and a timeline:")
    screen.say(f"  {report.as_uri()}", "cyan")


def _open_console() -> None:
    require_serve_extra("tocsin demo --console", "argon2", "flask", "waitress", "xstatic")
    from tocsin_host.demo import town

    def announce(address: str, password: str) -> None:
        click.echo(f"\nOpen {address} and log in as {town.ACCOUNT}, password {password}")
        click.echo("Ctrl-C stops the town.\n")
        # With no display, a text browser would take over this terminal.
        has_display = sys.platform == "darwin" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}
        if has_display and sys.stdout.isatty():
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    click.echo(f"Starting a head-end and {len(town.POLES)} receivers. Nothing really sounds.")
    with tempfile.TemporaryDirectory(prefix="tocsin-") as folder:
        town.run(Path(folder), announce)
