"""Every short history that an issuer can write, and seeded long ones."""

from model.rules import Message

STEP_S = 300
_LASTS_S = 5 * 3600
# What a message says, as changes to a Severe one that covers the pole.
_KINDS = (
    {"kind": "update"},
    {"kind": "update", "gravity": 4},
    {"kind": "update", "covers": False},
    {"kind": "cancel"},
    {"kind": "all-clear"},
)
_MORE_KINDS = (
    {"kind": "update", "gravity": 1},
    {"kind": "update", "pattern": "iso8201"},
    {"kind": "update", "begins_s": _LASTS_S - 60},
)
FIRST = Message("m0", 0, "alert", expires_s=_LASTS_S)


def _ways_of_referring(history):
    """Identifier and references: none, the last, the first, all, or the last one's identifier."""
    own = f"m{len(history)}"
    names = [(one.identifier, one.sent_s) for one in history if one.kind != "cancel"]
    ways = [(own, (names[-1],)), (own, (names[0],)), (own, tuple(names)), (names[-1][0], ())]
    return list(dict.fromkeys(ways))


def next_messages(history, is_rich):
    """`is_rich` adds more kinds, any message sent with the one before, and slow consoles."""
    last = history[-1]
    later_s = max(one.sent_s for one in history) + STEP_S
    ways = _ways_of_referring(history)
    choices = [(fields, way) for fields in _KINDS + _MORE_KINDS * is_rich for way in ways]
    choices += [({"kind": "alert"}, (name, ())) for name in (f"m{len(history)}", ways[-1][0])]
    for fields, (identifier, references) in choices:
        times_s = [later_s]
        pair = {fields["kind"], last.kind}
        if references and (is_rich or pair == {"cancel", "update"}):
            times_s.append(last.sent_s)
        if references and is_rich:
            times_s.append(last.sent_s - 20 - len(history))
        for sent_s in times_s:
            message = Message(identifier, sent_s, references=references, **fields)
            yield message._replace(begins_s=message.begins_s or sent_s, expires_s=_LASTS_S)


def every_history(length, is_rich):
    if length == 1:
        return [(FIRST,)]
    return [
        (*history, message)
        for history in every_history(length - 1, is_rich)
        for message in dict.fromkeys(next_messages(history, is_rich))
    ]


def _reuses(messages):
    return len({message.identifier for message in messages}) < len(messages)


def seeded_history(dice, length):
    """Messages, each with the time at which it is issued. Times are whole steps."""
    history, now_s = [(0, FIRST._replace(expires_s=dice.choice((4, 12)) * STEP_S))], 0
    while len(history) < length:
        messages = [message for _, message in history]
        message = dice.choice(list(next_messages(messages, is_rich=True)))
        if message.sent_s < messages[-1].sent_s and _reuses([*messages, message]):
            continue  # on air, a reference reaches every earlier message of its identifier
        if message.sent_s > messages[-1].sent_s:
            now_s += dice.choice((1, 1, 1, 2, 4, 20)) * STEP_S
            message = message._replace(sent_s=now_s)
        is_late = (
            message.begins_s > _LASTS_S / 2 and message.kind == "update" and dice.random() < 0.5
        )
        begins_s = now_s + 2 * STEP_S if is_late else min(message.sent_s, now_s)
        expires_s = now_s + dice.choice((3, 6, 12, 40)) * STEP_S
        history.append((now_s, message._replace(begins_s=begins_s, expires_s=expires_s)))
    return history
