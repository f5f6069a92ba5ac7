"""What a receiver with the default config would refuse, or do nothing with."""

from collections.abc import Iterator
from fnmatch import fnmatchcase

from tocsin.config import complete
from tocsin.errors import Rejected
from tocsin_host.checking import Checker
from tocsin_host.formats import Document, cap
from tocsin_host.formats.attachments import is_relative
from tocsin_host.formats.document import attachments_of, model_of
from tocsin_host.habits.points import is_point
from tocsin_host.headend.stages import Stage
from tocsin_host.options import Position

_DEFAULTS = complete({})
_LIMITS = _DEFAULTS["limits"]


def refusals(document: Document, stages: list[Stage]) -> Iterator[str]:
    whole_is_sent = stages[-1].name == "whole"
    too_long = [stage for stage in stages if len(stage.message) > _LIMITS["message_bytes"]]
    for stage in too_long:
        yield _over(f"its {stage.name} stage is {len(stage.message):,} bytes", "message_bytes")
    if whole_is_sent and not too_long and len(document.payload) > _LIMITS["inflated_bytes"]:
        yield _over(f"it inflates to {len(document.payload):,} bytes", "inflated_bytes")
    if len(document.alerts) > _LIMITS["live_alerts"]:
        yield (
            f"it holds {len(document.alerts)} alerts; a default receiver keeps the gravest "
            f"{_LIMITS['live_alerts']} (limits.live_alerts)"
        )
    if whole_is_sent:
        yield from _refused_attachments(document)
    if len(document.payload) <= _LIMITS["inflated_bytes"] and (reason := _why_idle(document)):
        yield f"no default receiver could act on it: {reason}"


def _why_idle(document: Document) -> str | None:
    """As the agent judges it. A receiver with no position stands for one inside any shape."""
    position = None if _has_shapes(document) else Position(0, 0)
    try:
        return Checker(_DEFAULTS).why_idle(document.kind, document.payload, position)
    except Rejected as error:
        return str(error)


def _has_shapes(document: Document) -> bool:
    envelope = model_of(document)
    return bool(envelope and envelope.groups) or any(
        area["polygon-list"] or not all(map(is_point, area["circle-list"]))
        for alert in document.alerts
        for info in alert["info-list"]
        for area in info["area-list"]
    )


def _refused_attachments(document: Document) -> Iterator[str]:
    allowed, quota_bytes = (_DEFAULTS["attachments"][key] for key in ("mime_types", "quota_bytes"))
    kept = {}
    for one in attachments_of(document):
        media_type = one.mime_type.partition(";")[0].strip().lower()
        if any(fnmatchcase(media_type, pattern) for pattern in allowed):
            kept[one.file_name] = len(one.data or b"")
        else:
            yield (
                f"default receivers act on it but drop its attachment of type {media_type[:80]!r} "
                "(attachments.mime_types)"
            )
    for resource in (one for alert in document.alerts for one in cap.resources(alert)):
        is_linked = "derefUri" not in resource and not is_relative(resource.get("uri"))
        if is_linked and "uri" in resource and resource["mimeType"].lower().startswith("audio/"):
            yield "its audio is only a uri, which a one-way receiver cannot follow"
            break
    if sum(kept.values()) > quota_bytes:
        yield (
            f"its attachments are {sum(kept.values()):,} bytes; default receivers store "
            f"{quota_bytes:,} (attachments.quota_bytes)"
        )


def _over(fact: str, limit: str) -> str:
    return f"{fact}; default receivers refuse more than {_LIMITS[limit]:,} (limits.{limit})"
