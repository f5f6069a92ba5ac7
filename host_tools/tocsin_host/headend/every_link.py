"""One pass on each of `send`'s links, all at once. One that fails does not stop the others."""

import sys
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack
from functools import cache
from typing import TextIO

from tocsin_host.errors import InputError, warn
from tocsin_host.formats import Document
from tocsin_host.headend.batch import items_of
from tocsin_host.headend.console import Console
from tocsin_host.headend.courier import Errand
from tocsin_host.headend.link_options import LinkOptions
from tocsin_host.headend.once import Input, open_inputs, open_orders, send_once
from tocsin_host.headend.transmitter import Transmission, Transmitter
from tocsin_host.orders.order import Order
from tocsin_host.transports.destination import check_replaceable, require_port


class _SayOnce:
    """Every link has the same to say of a document."""

    def __init__(self, console: Console) -> None:
        self.note, self.warn = cache(console.note), cache(console.warn)


class _Follower(Console):
    """The first link shows the stages and the progress."""

    def stages(self, title: str, transmissions: list[Transmission]) -> None:
        pass

    def progress(self, now_s: float, label: str, sent: int, total: int, left_s: float) -> None:
        pass


def send_on_every_link(
    documents: Sequence[Document],
    links: Sequence[LinkOptions],
    transmitters: Sequence[Transmitter],
    orders: Sequence[Order] = (),
) -> None:
    """Raises InputError: before any is sent if a link cannot carry one, else after the last."""
    report = sys.stderr if any(one.takes_stdout for one in links) else sys.stdout
    console = Console(report, len)
    items, log = items_of(documents, console), _SayOnce(console)
    inputs = [open_inputs(items, transmitter, log) for transmitter in transmitters]
    errands = [open_orders(orders, one, log, time.time()) for one in transmitters]
    failures: list[Exception] = []
    with ExitStack() as sinks:

        def send(number: int) -> None:
            try:
                _send(
                    links[number],
                    transmitters[number],
                    inputs[number],
                    errands[number],
                    report,
                    number,
                    sinks,
                )
            except Exception as error:
                failures.append(error)

        others = [
            threading.Thread(target=send, args=[number], daemon=True)
            for number in range(1, len(links))
        ]
        for thread in others:
            thread.start()
        send(0)
        for thread in others:
            thread.join()
    if len(failures) > 1:
        raise InputError("; ".join(map(str, failures)))
    if failures:
        raise failures[0]


def _send(
    options: LinkOptions,
    transmitter: Transmitter,
    inputs: list[Input],
    errands: list[Errand],
    report: TextIO,
    number: int,
    sinks: ExitStack,
) -> None:
    require_port(options.address)
    check_replaceable(options.address)
    sink = options.open(endless=False)
    sinks.callback(sink.abandon)
    link = options.link(sink, transmitter, warn)
    console = (_Follower if number else Console)(report, sink.airtime_s)
    send_once(inputs, sink, link, console, options.given["repeat"], time.time(), errands)
