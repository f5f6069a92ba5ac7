"""`tocsin serve`: the unattended head-end."""

from functools import partial
from pathlib import Path

import click

from tocsin_host.errors import InputError, report_error, warn
from tocsin_host.extras import require_serve_extra
from tocsin_host.options import TIME


@click.command("serve", short_help="Keep the alerts of feeds and folders on air.")
@click.option("--config", "path", required=True, metavar="HEAD.toml", help="Sources and links.")
@click.option("--once", is_flag=True, help="Read every source once, send one pass, and exit.")
@click.option("--time", "utc_s", type=TIME, help="Set the clock, to replay old alerts.")
@click.option("--json", "as_json", is_flag=True, help="Log one JSON object a line.")
def command(path: str, once: bool, utc_s: int | None, as_json: bool) -> int:
    """Take alerts from the sources in HEAD.toml, and broadcast them on its links."""
    from tocsin_host.headend.link_options import Misuse
    from tocsin_host.serve import config, running
    from tocsin_host.serve.link_config import in_keys

    settings = config.load(Path(path), warn)
    companions: list[tuple[str, running.Companion]] = []
    if settings.metrics and not once:
        from tocsin_host.serve import metrics

        companions.append(("metrics", partial(metrics.serving, settings.metrics)))
    if settings.console is not None and not once:
        require_serve_extra("the console", "argon2", "flask", "waitress", "xstatic")
        from tocsin_host.console import server
        from tocsin_host.console.settings import read_settings

        try:
            console = read_settings(settings.console, settings.folder)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        companions.append(("console", partial(server.running, settings=console)))
    try:
        if not once:
            running.forever(settings, utc_s, as_json, companions)
            return 0
        failures = running.once(settings, utc_s, as_json)
    except Misuse as misuse:
        raise InputError(f"{path}: links: {in_keys(misuse)}") from None
    for failure in failures:
        report_error(failure)
    return 1 if failures else 0
