"""Holds the head-end and a receiver to the model, on every way that one history can be heard.

The messages reach the head-end in each order. After each arrival the receiver hears all that is
on air, or nothing, and then restarts, or does not. A receiver is also given the issuer's own
messages in each order, as from a head-end that adds nothing. Paths that leave the model and the
receiver in states that have been reached before are not followed twice.
"""

import pickle
from functools import lru_cache
from itertools import combinations, permutations

from model import rules
from model.histories import STEP_S
from model.product import HeadEnd, Site, disagreement, document_of, label

START_S = 4 * STEP_S  # all have been sent
_REST_S = 200  # a cycle is over by then, and so is the wait after a reboot
_REST, _REBOOT = "rest", "reboot"
_MAX_STATES = 20_000


def failures(history):
    _SITES.tidy()
    yield from _at_the_head_end(history)
    for rounds in (_rounds_on_air, _rounds_alone):
        yield from _explore(history, rounds)


@lru_cache(maxsize=20_000)
def _on_air(order):
    head_end = HeadEnd()
    for message in order:
        head_end.offer(message)
        on_air = head_end.on_air(START_S)
    return tuple((message, document.payload) for message, document in on_air)


def _at_the_head_end(history):
    """What is on air is what stands, and does not depend on the order of arrival."""
    standing = rules.standing(history, START_S)
    # An Update that has not begun waits for as long as it has anything to replace.
    expected = {
        m
        for m in standing
        if rules.acts(m, START_S) or not rules.ended_by(m, frozenset(history)) & standing
    }
    on_air = _on_air(history)
    if {message for message, _ in on_air if message.kind != "cancel"} != expected:
        yield f"{history}: expected {expected} on air, not {[one for one, _ in on_air]}"
    for order in permutations(history):
        if set(_on_air(order)) != set(on_air):
            yield f"{history}: what is on air depends on the order of arrival: {order}"


def _rounds_on_air(history, known):
    """The head-end gets one or more further messages; what it sends between them goes unheard."""
    left = [message for message in history if message not in known]
    for arrivals in (some for n in range(len(left)) for some in combinations(left, n + 1)):
        now_known = known.union(arrivals)
        order = tuple(message for message in history if message in now_known)
        on_air = dict(_on_air(order))
        left_out = [one for one in order if one.kind == "cancel" and one not in on_air]
        told = [(one, *rules.on_air(one, order, START_S)) for one in [*on_air, *left_out]]
        yield now_known, told, on_air.values()


def _rounds_alone(history, known):
    for message in history:
        if message not in known:
            yield known | {message}, [(message,)], [document_of(message).payload]


def _explore(history, rounds):
    unexplored, reached = [(frozenset(), rules.Pole(), _SITES.first(), frozenset(), ())], set()
    while unexplored:
        known, before, site_before, heard, story = unexplored.pop()
        for now_known, messages, payloads in rounds(history, known):
            pole = before.copy()
            pole.cycles = pole.all_clears = 0
            for message, *links in messages:
                pole.hear(message, START_S, *links)
            step = [label(message) for message, *_ in messages]
            new = [payload for payload in payloads if payload not in heard]  # as the inbox does
            is_last = len(now_known) == len(history)
            for ending in ([],) if is_last else ([_REST], [_REST, _REBOOT]):
                site, seen = _SITES.after(site_before, [*new, *ending])
                now_heard = frozenset() if _REBOOT in ending else heard.union(new)
                told = (*story, step, *ending[1:])
                if wrong := disagreement(pole, seen, START_S):
                    yield f"{history}: {rounds.__name__} {told}: {wrong}"
                elif (
                    not is_last
                    and (state := (now_known, pole.state(), site, now_heard)) not in reached
                ):
                    reached.add(state)
                    unexplored.append((now_known, pole, site, now_heard, told))


class _Sites:
    """The receivers that have been reached, by their state, and where each step took them."""

    def __init__(self):
        self._frozen, self._steps, self._first = {}, {}, None

    def tidy(self):
        if len(self._frozen) > _MAX_STATES:
            self.__init__()

    def first(self):
        if self._first is None:
            site = Site()
            site.wait(START_S)
            self._first = self._keep(site)
        return self._first

    def after(self, state, steps):
        """The state that `steps` lead to, and what is seen: the counts are of these steps."""
        cycles = all_clears = 0
        seen = None
        for step in steps or [_REST]:
            if (state, step) not in self._steps:
                self._steps[state, step] = self._take(state, step)
            state, seen = self._steps[state, step]
            cycles, all_clears = cycles + seen.cycles, all_clears + seen.all_clears
        return state, seen._replace(cycles=cycles, all_clears=all_clears)

    def _take(self, state, step):
        site = pickle.loads(self._frozen[state])
        before = site.seen()
        if step == _REBOOT:
            site.boot()
        if step in (_REST, _REBOOT):
            site.wait(site.now_s + _REST_S)
        else:
            site.forget_repeats()
            site.hear(step)
        seen = site.seen()
        counts = seen.cycles - before.cycles, seen.all_clears - before.all_clears
        return self._keep(site), seen._replace(cycles=counts[0], all_clears=counts[1])

    def _keep(self, site):
        state = site.state()
        if state not in self._frozen:
            self._frozen[state] = pickle.dumps(site)
        return state


_SITES = _Sites()


def forget():
    """Drop what has been worked out, after the product has been changed."""
    _on_air.cache_clear()
    _SITES.__init__()
