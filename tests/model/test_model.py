"""A quick part of `make model`, and proof that it notices faults that the first release had."""

import random

import pytest

from model import enumeration, long_runs
from model.histories import FIRST, every_history
from model.rules import Message
from tocsin.life.thread import Note, Thread
from tocsin.life.warning import LocalWarning
from tocsin_host.headend import standing

SAMPLE = random.Random(1).sample


def first_failure(histories):
    return next((one for history in histories for one in enumeration.failures(history)), None)


def test_every_history_of_two_messages():
    assert first_failure(every_history(2, is_rich=True)) is None


@pytest.mark.parametrize(("length", "count"), [(3, 20), (4, 2)])
def test_some_longer_histories(length, count):
    assert first_failure(SAMPLE(every_history(length, is_rich=length < 4), count)) is None


@pytest.mark.parametrize("seed", range(6))
def test_a_long_history_with_loss_wrong_clocks_and_power_cuts(seed):
    assert long_runs.failure(seed) is None


def chain(*messages):
    later = [one._replace(begins_s=one.sent_s, expires_s=FIRST.expires_s) for one in messages]
    return (FIRST, *later)


OF_FIRST = (("m0", 0),)
UPDATE = Message("m1", 300, "update", OF_FIRST)


def test_a_cancel_sent_in_the_same_second_as_its_update_is_what_calls_the_warning_off():
    cancel = Message("m2", 300, "cancel", (("m1", 300),))
    beside = Message("m3", 300, "update", (*OF_FIRST, ("m1", 300)))
    assert first_failure([chain(UPDATE, cancel, beside)]) is None


@pytest.mark.parametrize(
    "rest",
    [
        (Message("m2", 600, "update", OF_FIRST), Message("m3", 900, "cancel", (("m2", 600),))),
        (Message("m1", 600, "update"), Message("m3", 600, "cancel", OF_FIRST)),
    ],
)
def test_what_the_head_end_added_to_a_cancel_does_not_end_a_message_that_comes_late(rest):
    assert first_failure([chain(UPDATE, *rest)]) is None


OLD_FAULTS = {
    "a Cancel that names the original leaves its Update": (
        (Thread, "cancelled_after", lambda self, note: []),
        chain(UPDATE, Message("m2", 600, "cancel", OF_FIRST)),
    ),
    "an Update sent with a Cancel sounds again": (
        (LocalWarning, "undo_lull", lambda self, alert: None),
        chain(Message("m1", 300, "cancel", OF_FIRST), Message("m2", 300, "update", OF_FIRST)),
    ),
    "the head-end leaves references as they are": (
        (standing._View, "wording", lambda self, beside, hold_s: None),
        chain(UPDATE, Message("m2", 600, "update", (("m1", 300),))),
    ),
    "an exact time in a reference counts for nothing": (
        (Note, "_names_exactly", lambda self, other: False),
        chain(Message("m1", -21, "cancel", OF_FIRST)),
    ),
}


@pytest.mark.parametrize("name", OLD_FAULTS)
def test_it_notices_an_old_fault(name, monkeypatch):
    fault, history = OLD_FAULTS[name]
    assert history in every_history(len(history), is_rich=len(history) < 3)
    assert first_failure([history]) is None
    with monkeypatch.context() as patch:
        patch.setattr(*fault)
        enumeration.forget()
        failure = first_failure([history])
    enumeration.forget()
    assert failure
