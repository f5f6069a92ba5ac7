"""Decisions in plain words."""

from tocsin.civil import iso
from tocsin.records.verdict import OUTSIDE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from tocsin.judge.rules import Rules
    from tocsin.records.alert import Alert


def siren_first(outputs: "Iterable[str]") -> list[str]:
    return sorted(outputs, key=lambda name: (name != "siren", name))


def explain(alert: "Alert", rules: "Rules", begun_by_s: int, now_s: int) -> tuple[list[str], str]:
    """The outputs that this alert calls for by itself at this time, and why."""
    blocks = alert.in_force(begun_by_s, now_s)
    if not blocks:
        return [], _why_idle(alert, now_s)
    met = [rule for block in blocks if not block.all_clear for rule in block.rules]
    best = max(blocks, key=lambda b: (b.finding.verdict, not b.all_clear, b.gravity))
    reason = best.reason()
    outputs = []
    for name in siren_first(rules.outputs):
        senders_needed = [rule.min_senders for rule in met if rule.output == name]
        if senders_needed and min(senders_needed) <= 1:
            outputs.append(name)
        elif senders_needed:
            reason += f"; {name} needs other senders to agree"
        elif not best.all_clear:
            reason += f"; no rule for {name} matches"
            if best.exclusions and name in best.exclusions:
                reason += f", as its {best.exclusions[name].replace('_', ' ')} is excluded"
    return outputs, reason


def _why_idle(alert: "Alert", now_s: int) -> str:
    if alert.barred:
        return "ignored: " + alert.barred
    if alert.kind == "cancel":
        return "a Cancel starts nothing" if alert.targeted else str(alert.finding)
    if alert.verdict == OUTSIDE:
        return str(alert.finding)
    if not alert.blocks:
        return "it carries no info block to act on"
    last = max(alert.blocks, key=lambda block: block.expires_s)
    if last.expires_s <= max(alert.sent_s, last.effective_s):
        return f"it expires at {iso(last.expires_s)}, before it is sent or takes effect"
    if last.expires_s <= now_s:
        return f"it expired at {iso(last.expires_s)}"
    start_s = min([block.effective_s for block in alert.blocks if block.expires_s > now_s])
    return f"it takes effect at {iso(start_s)}"
