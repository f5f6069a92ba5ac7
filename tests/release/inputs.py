"""The invented alerts from which the release made its packets, state and ledger."""

from cryptography.hazmat.primitives.asymmetric import ec

from support.alerts import (
    OUTSIDE,
    SENT_S,
    cap_xml,
    content,
    de_xml,
    info,
    reference,
    resource,
    target_area,
)
from support.envelopes import cs02_xml

KEY = ec.derive_private_key(0xF1257, ec.SECP256R1())
SOUND = b"RIFF" + bytes(range(256)) * 20
ALL_CLEAR_S = SENT_S + 1200
_FAR_CIRCLE = "{},{} 2".format(*OUTSIDE)
_ADVICE = "Take water, medicine and warm clothes, and stay away until you are told otherwise. " * 3


def _alert(name, **fields):
    defaults = {"severity": "Severe", "event": name, "headline": f"Headline of {name}"}
    fields = defaults | {"expires": SENT_S + 6 * 3600, "instruction": _ADVICE} | fields
    return cap_xml(identifier=name, **fields)


def _update(name, of, **fields):
    return _alert(name, sent=SENT_S + 1, msg_type="Update", references=reference(of), **fields)


def cancel(*names):
    named = " ".join(reference(name, sent=SENT_S + (name == "update")) for name in names)
    fields = {"sent": SENT_S + 2, "msg_type": "Cancel", "references": named, "info": None}
    return cap_xml(identifier="cancel-" + "-".join(names), **fields)


def all_clear(name, **fields):
    return _update(f"{name}-all-clear", name, response_type="AllClear", severity="Minor", **fields)


DOCUMENTS = {
    "cancelled": _alert("cancelled", severity="Extreme"),
    "cancel": cancel("cancelled"),
    "unheard": _alert("unheard"),
    "early-cancel": cancel("unheard"),
    "superseded": _alert("superseded"),
    "update": _update("update", "superseded"),
    "spoken": _alert("spoken", resource=resource(SOUND), event_code={"SAME": "TSW"}),
    "brief": _alert("brief"),
    "over": _alert("over"),
    "all-clear": all_clear("over", effective=ALL_CLEAR_S),
    "elsewhere": _alert("elsewhere", circle=_FAR_CIRCLE),
    "interrupted": _alert("interrupted", severity="Extreme"),
    "bilingual": cap_xml(info=[info(language="mi", headline="Haere ki uta, ā"), info()]),
    "envelope": de_xml(
        content(_alert("for-wardens", severity="Moderate"), consumer_role={"urn:roles": "warden"}),
        content(_alert("for-nurses"), consumer_role={"urn:roles": "nurse"}),
        _alert("for-all", severity="Minor"),
        target_area=target_area(country="NZ"),
    ),
    "envelope-2": cs02_xml(_alert("enclosed")),
}
