"""Long seeded histories: lost stages, undecided briefs, wrong clocks and power cuts."""

import random

from model import rules
from model.histories import STEP_S, seeded_history
from model.product import HeadEnd, Site, disagreement, label
from support.alerts import INSIDE, SENT_S
from support.briefs import brief_of
from support.stories import stream_of, udeg
from tocsin.seal.payload import KIND_DE
from tocsin_host.headend.heartbeat import heartbeat
from tocsin_host.wire.keys import public_hex
from tocsin_sim.world.air import key_for

_KEY = key_for(1, "trusted")
_ON_THE_EDGE = (-41.200004, 174.8)  # inside, but within the tolerance of a brief
_CLOCK_ERRORS_S = (0, 0, 2 * 3600, -3 * 3600, 400 * 86400, -SENT_S)  # the last is no clock at all
_BRIEF_WAIT_S = 60


def failure(seed, length=10):
    """How the product first differs from the model in this run, if it does."""
    dice = random.Random(seed)
    history = seeded_history(dice, length)
    is_on_edge, loss = dice.random() < 0.3, dice.choice((0, 0.2, 0.5))
    position = udeg(_ON_THE_EDGE if is_on_edge else INSIDE)
    head_end, pole = HeadEnd(), rules.Pole()
    site = Site(-STEP_S, position=position, trust=[{"key": public_hex(_KEY)}])
    _hear_heartbeats(site)
    known, story, has_rebooted = [], [], False

    for now_s in range(0, history[-1][0] + 14 * STEP_S, STEP_S):
        site.wait(now_s + 1)
        pole.wait(now_s)
        for message in [message for at_s, message in history if at_s == now_s]:
            head_end.offer(message)
            known.append(message)
        on_air = head_end.on_air(now_s)
        unsure = []
        for message, document in on_air:
            # After a reboot all gets through, since a wrong clock may have run something out.
            brief, whole = (has_rebooted or dice.random() >= loss for _ in range(2))
            if brief:
                site.hear(brief_of(document).payload)
            if whole:
                site.hear(document.payload)
            has_area = message.kind != "cancel" and now_s < message.expires_s
            if whole or (brief and not (is_on_edge and message.covers and has_area)):
                pole.hear(message, now_s, *rules.on_air(message, known, now_s))
            elif brief:
                unsure.append(message)
            story += [(now_s, label(message), "brief" * brief, "whole" * whole)] * (brief or whole)
        site.wait(now_s + _BRIEF_WAIT_S + 2)
        for message in unsure:
            pole.hear(message, site.now_s, *rules.on_air(message, known, now_s), is_sure=False)
        if wrong := disagreement(pole, site.seen(), site.now_s):
            return f"seed {seed}, at {now_s} s: {wrong}\n{history}\n{story}"
        has_rebooted = dice.random() < 0.15
        if has_rebooted:
            story.append((now_s, "reboot", _cut_power(site, dice)))
    return None


def _cut_power(site, dice):
    """In the middle of any cycle. The next heartbeats put the clock right."""
    error_s = dice.choice(_CLOCK_ERRORS_S)
    site.now_s += dice.choice((1, 30, 100))
    site.boot(error_s)
    _hear_heartbeats(site)
    return error_s


def _hear_heartbeats(site):
    for _ in range(2):
        site.hear(stream_of(KIND_DE, heartbeat("tocsin", SENT_S + site.now_s, 60), _KEY), link=1)
        site.wait(site.now_s + 60)
