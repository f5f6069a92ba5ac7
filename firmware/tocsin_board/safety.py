"""Makes the board safe before the agent loads, and again however the agent stops."""

import json

import machine

from tocsin_board import heap
from tocsin_board.failsafe import begin_maintenance, make_safe

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Json

CONFIG_PATH = "/tocsin.json"
_LOADING_S = 120  # an agent installed as source is compiled at each start
# An import within an import takes C stack, which is scarce. Done first, these nest less.
_DEEPEST_IMPORTS = ("tocsin.link.inbox", "tocsin.judge.readers", "tocsin.receiver")


def secure() -> "Json":
    """Read the config, switch its outputs off and start the watchdog."""
    with open(CONFIG_PATH) as file:
        config: Json = json.load(file)
    make_safe(config)
    begin_maintenance(config)
    return config


def guard(config: "Json", state_dir: str) -> None:
    """Run the agent until Ctrl-C. After a crash, log it and restart the board."""
    try:
        begin_maintenance(config, _LOADING_S)
        heap.begin_loading()
        for name in _DEEPEST_IMPORTS:
            __import__(name)
        from tocsin_board.loop import run

        heap.end_loading()
        run(config, state_dir)
    except Exception as error:
        try:
            make_safe(config)
            begin_maintenance(config, _LOADING_S)
            from tocsin_board.crash import log_and_wait

            log_and_wait(error)
        except Exception:
            pass  # perhaps no memory is left; restarting matters more than the log
        machine.reset()
    finally:
        make_safe(config)
        begin_maintenance(config)
