"""`tocsin monitor`: shows a board's events and status, without disturbing its agent."""

import click

from tocsin_host.options import journal_form


@click.command("monitor")
@click.option("--port", metavar="P", help="Serial device or URL. [default: the only USB port]")
@click.option("--json", "as_json", is_flag=True, help="One JSON object a line.")
@click.option("--once", is_flag=True, help="Print the status and exit; 1 if no agent answers.")
@click.option(
    "--every",
    "every_s",
    metavar="SECONDS",
    type=click.IntRange(1),
    default=60,
    show_default=True,
    help="How often to ask for the status.",
)
@click.option("--journal", is_flag=True, help="Print the board's journal and exit.")
@click.option("--csv", "as_csv", is_flag=True, help="With --journal: for a spreadsheet.")
def command(
    port: str | None, as_json: bool, once: bool, every_s: int, journal: bool, as_csv: bool
) -> None:
    """Show a board's events and status, or its journal.

    The agent keeps running, also when Ctrl-C ends this command.
    """
    if journal and once:
        raise click.UsageError("give --journal or --once, not both")
    form = journal_form(journal, as_json, as_csv)

    from tocsin_host.board.connection import Connection
    from tocsin_host.board.monitor import follow, show_journal, show_status

    with Connection(port) as connection:
        if journal:
            show_journal(connection, form)
        elif once:
            show_status(connection, as_json)
        else:
            follow(connection, as_json, every_s)
