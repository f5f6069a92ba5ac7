"""Bounds what the console can take from the air, which shares its interpreter.

Each kind of visitor has a lane, so that none can crowd another out. An officer's Cancel or Send
waits in no lane.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from flask import Flask, g, request

from tocsin_host.console.protection import cookie
from tocsin_host.console.sessions import Visitors

BURST_S = 2.0  # of rest that a lane may owe, so that ordinary use never waits
_AT_ONCE = ("sending.cancel", "sending.confirm")


class Lane:
    """Does one thing at a time, and rests so as to use no more than its share of a core."""

    def __init__(self, share: float) -> None:
        self._share = share
        self._lock = threading.Lock()
        self._rested_s = time.monotonic()  # when it will owe no rest

    @contextmanager
    def turn(self) -> Iterator[None]:
        with self._lock:
            if (rest_s := self._rested_s - BURST_S - time.monotonic()) > 0:
                time.sleep(rest_s)
            began_s, used_before_s = time.monotonic(), time.thread_time()
            try:
                yield
            finally:
                used_s = time.thread_time() - used_before_s
                self._rested_s = max(self._rested_s, began_s) + used_s / self._share


def keep_in_lanes(app: Flask, visitors: Visitors) -> None:
    """Gives each request `g.lane`. It must come first, since a refusal takes time too."""
    officers, viewers, strangers = Lane(0.5), Lane(0.2), Lane(0.2)

    @app.before_request
    def wait_for_turn() -> None:
        account = visitors.sessions.holder(cookie("session"))
        if account:
            g.lane = officers if account.may_send else viewers
        else:  # guessing at passwords must not keep out a browser that has logged in before
            g.lane = viewers if visitors.browsers.holder(cookie("browser")) else strangers
        if g.lane is not officers or request.endpoint not in _AT_ONCE:
            g.turn = ExitStack()
            g.turn.enter_context(g.lane.turn())

    @app.teardown_request
    def end_turn(_error: BaseException | None) -> None:
        if "turn" in g:
            g.turn.close()
