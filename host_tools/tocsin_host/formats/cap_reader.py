"""CAP 1.0, 1.1 and 1.2 XML, as issuers really write it, to a CAP 1.2 value.

Identity, time, status and type are never guessed. Anything else is repaired with a warning,
because an alert that is refused warns nobody.
"""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

from tocsin_host.formats import cap, digests, shapes, times
from tocsin_host.formats.fields import (
    Dialect,
    Fields,
    present,
    raw_text,
    read_shape,
    shape_text,
    spelling,
)
from tocsin_host.formats.report import Element, Report, local_name, namespace, quoted

NAMESPACE = "urn:oasis:names:tc:emergency:cap:1.2"
_VERSIONS = {
    "http://www.incident.com/cap/1.0": "1.0",
    "urn:oasis:names:tc:emergency:cap:1.1": "1.1",
    NAMESPACE: "1.2",
}
_NAMESPACES = re.compile(  # a national profile may add to the name
    r"|urn:oasis:names:tc:emergency:cap:1\.\d(?:[:/].*)?|https?://www\.incident\.com/cap/1\.0/?",
    re.I,
)
_TIME_FORMS = {"1.0": times.SCHEMA_FORM, "1.1": times.WITHOUT_Z, "1.2": times.UTC_AS_MINUS}
_AREA_PARTS = ("areadesc", "polygon", "circle", "geocode")
_MAX_STRAY_COPIES = 16
_ODD_SPACE = re.compile(r"[^\S \t\r\n]")  # receivers split lists at ASCII white space only
_DECIMAL = re.compile(r"[+-]?(\d{1,15}\.?\d*|\.\d+)", re.ASCII)


def is_alert(element: Element) -> bool:
    return local_name(element).lower() == "alert" and bool(
        _NAMESPACES.fullmatch(namespace(element))
    )


def read_alert(element: Element, report: Report) -> cap.Alert:
    version = _VERSIONS.get(namespace(element))
    if version is None or local_name(element) != "alert":
        report.repair(element, f"expected <alert> in the namespace {NAMESPACE}", "read as that")
    version = version or "1.2"
    dialect = Dialect(report, version, _NAMESPACES, _TIME_FORMS[version])
    fields = Fields(element, f"{cap.CHILDREN['alert']} *password", dialect)
    for password in fields.all("password"):
        report.repair(password, "CAP 1.2 has no password", "dropped", version != "1.0")
    alert = present(
        {
            "identifier": _identity(fields, "identifier"),
            "sender": _identity(fields, "sender"),
            "sent": fields.time_of(fields.vital("sent")),
            "status": _vital_code(fields, "status"),
            "msgType": _vital_code(fields, "msgType"),
            "source": fields.text("source"),
            "restriction": fields.text("restriction"),
            "addresses": fields.joined_text("addresses"),
            "code-list": fields.texts("code"),
            "note": fields.joined_text("note"),
            "references": " ".join(fields.texts("references")) or None,
            "incidents": fields.joined_text("incidents"),
        }
    )
    for name in ("addresses", "references"):
        if _ODD_SPACE.search(alert.get(name, "")):
            report.repair(fields.all(name)[0], "typographic spaces", "sent as ASCII")
            alert[name] = _ODD_SPACE.sub(" ", alert[name])
    alert["scope"] = _scope(fields, alert)
    _check_references(fields, alert)
    strays = _area_parts(fields.unknown)
    if strays and len(fields.all("info")) > _MAX_STRAY_COPIES:
        raise report.error(strays[0], "outside every <info>, and too many of those to copy it into")
    alert["info-list"] = [_info(child, dialect, alert, strays) for child in fields.all("info")]
    if alert["msgType"] == "alert" and alert["status"] == "actual" and not alert["info-list"]:
        report.notice(element, "no <info>, so receivers have nothing to act on")
    return alert


def _identity(fields: Fields, name: str) -> str:
    element = fields.vital(name)
    text = fields.value(element)
    if re.search(r"[\s,<&]", text):
        problem = f"{quoted(text)} holds a space, comma, < or &"
        fields.report.repair(element, problem, "sent so, but a reference may fail to name it")
    elif text != raw_text(element):
        fields.report.repair(element, "white space round the value", "trimmed")
    return text


def _vital_code(fields: Fields, name: str) -> str:
    return cap.asn1_name(fields.vital_code(fields.vital(name), cap.CODES[name]))


def _scope(fields: Fields, alert: cap.Alert) -> str:
    if any(raw_text(element).strip() for element in fields.all("scope")):
        scope = _vital_code(fields, "scope")
    else:
        scope = "private" if "addresses" in alert else "public"
        scope = "restricted" if "restriction" in alert else scope
        forbidden = fields.dialect.version != "1.0"
        fields.report.repair(fields.element, "no <scope>", f"sent as {scope.title()}", forbidden)
    if scope == "private" and "addresses" not in alert:
        fields.report.repair(fields.element, "Private but no <addresses>", "no receiver will act")
    return scope


def _check_references(fields: Fields, alert: cap.Alert) -> None:
    report, version = fields.report, fields.dialect.version
    if "references" not in alert:
        if alert["msgType"] == "cancel":
            text = "a Cancel with no <references> ends no alert of another identifier"
            report.notice(fields.element, text)
        return
    element, *more = fields.all("references")
    if more:
        report.repair(more[0], "given more than once", "all are used")
    for reference in alert["references"].split():
        parts = reference.split(",")
        if len(parts) != 3 or not all(parts):
            problem = f"{quoted(reference)} is not sender,identifier,sent"
            report.repair(element, problem, "sent as written", version != "1.0")
            continue
        if version != "1.0":
            _check_reference_time(fields, element, parts[2])
        if parts[:2] == [alert["sender"], alert["identifier"]] and _same_time(parts[2], alert):
            report.notice(element, "the message refers to itself; receivers ignore that")


def _check_reference_time(fields: Fields, element: Element, text: str) -> None:
    try:
        times.parse(text)
    except ValueError as error:
        fields.report.repair(element, f"{quoted(text)} {error}", "sent as written")
    else:
        fields.check_time_form(element, text, "sent as written")


def _same_time(text: str, alert: cap.Alert) -> bool:
    try:
        return times.instant_s(times.parse(text)) == times.instant_s(alert["sent"])
    except ValueError:
        return False


def _info(element: Element, dialect: Dialect, alert: cap.Alert, strays: list[Element]) -> cap.Info:
    fields = Fields(element, cap.CHILDREN["info"], dialect)
    info: cap.Info = {
        "language": fields.language("language") or "en-US",
        "category-list": _codes(fields, "category"),
        "event": fields.required_text("event", ""),
        "responseType-list": _codes(fields, "responseType"),
    }
    if not info["category-list"]:
        dialect.report.repair(element, "no <category>", "sent as Other", dialect.version != "1.0")
        info["category-list"] = ["other"]
    for name in ("urgency", "severity", "certainty"):
        info[name] = _grade(fields, name)
    info["effective"] = fields.time("effective")
    info |= {name: fields.open_ended_time(name) for name in ("onset", "expires")}
    for name in ("audience", "headline", "description", "instruction", "contact"):
        info[name] = fields.joined_text(name)
    info |= {name: fields.text(name) for name in ("senderName", "web")}
    for name in ("eventCode", "parameter"):
        info[f"{name}-list"] = _pairs(fields.all(name), fields)
    info["resource-list"] = [_resource(child, dialect) for child in fields.all("resource")]
    info["area-list"] = [_area(child, dialect) for child in fields.all("area")]
    # No area means everywhere, so an area that is misplaced or misspelt must not just be dropped.
    if strays := _area_parts(fields.unknown) or ([] if info["area-list"] else strays):
        dialect.report.notice(strays[0], "not in an <area> of an <info>; read as if it were")
        info["area-list"].append(_shapes("", strays, fields))
    info = present(info)
    if cap.end_s(alert, info) <= cap.start_s(alert, info) and alert["msgType"] != "cancel":
        dialect.report.notice(element, "it expires before it takes effect")
    return info


def _codes(fields: Fields, name: str) -> list[str]:
    codes = []
    for element in fields.all(name):
        if code := fields.code(element, cap.CODES[name]):
            codes.append(cap.asn1_name(code))
        else:
            fields.report.repair(element, fields.not_a_code(element, cap.CODES[name]), "dropped")
    return codes


def _grade(fields: Fields, name: str) -> str:
    element = fields.one(name)
    if element is None:
        fields.report.repair(fields.element, f"no <{name}>", "sent as Unknown")
        return "unknown"
    if name == "certainty" and spelling(raw_text(element), ["VeryLikely"]):
        forbidden = fields.dialect.version != "1.0"
        fields.report.repair(element, "Very Likely is CAP 1.0 only", "sent as Likely", forbidden)
        return "likely"
    code = fields.code(element, cap.CODES[name])
    if code is None:
        fields.report.repair(
            element, fields.not_a_code(element, cap.CODES[name]), "sent as Unknown"
        )
    return cap.asn1_name(code or "Unknown")


def _pairs(elements: Sequence[Element], fields: Fields) -> list[dict[str, str]]:
    return [
        {"valueName": name, "value": value}
        for element in elements
        for name, value in _names_and_values(element, fields.dialect)
    ]


def _names_and_values(element: Element, dialect: Dialect) -> list[tuple[str, str]]:
    report = dialect.report
    if not len(element):
        name, equals, value = raw_text(element).strip().partition("=")
        if not name and not value:
            report.repair(element, "empty", "dropped")
            return []
        problem = "CAP 1.2 has <valueName> and <value> here"
        remedy = "split at the =" if equals else "sent as a value with no name"
        report.repair(element, problem, remedy, forbidden=dialect.version != "1.0")
        return [(name.strip(), value.strip()) if equals else ("", name)]
    fields = Fields(element, "valueName value", dialect)
    names, values = fields.all("valueName"), fields.all("value")
    if len(names) <= 1 and len(values) <= 1:
        if not names or not values:
            report.repair(element, f"no <{'value' if names else 'valueName'}>", "sent empty")
        name, value = ("".join(map(fields.value, found)) for found in (names, values))
        return [(name, value)]
    report.repair(
        element, "several names or values in one element", "sent as a pair for each value"
    )
    pairs, name = [], fields.value(names[0]) if names else ""
    name_elements, value_elements = set(names), set(values)
    for child in element:
        if child in name_elements:
            name = fields.value(child)
        elif child in value_elements:
            pairs.append((name, fields.value(child)))
    return pairs


def _resource(element: Element, dialect: Dialect) -> cap.Resource:
    fields = Fields(element, cap.CHILDREN["resource"], dialect)
    resource: cap.Resource = {
        "resourceDesc": fields.required_text("resourceDesc", ""),
        "mimeType": fields.required_text(
            "mimeType", "application/octet-stream", forbidden=dialect.version == "1.2"
        ),
        "size": fields.size("size"),
        **{name: fields.text(name) for name in ("uri", "derefUri", "digest")},
    }
    if resource["derefUri"]:
        text = raw_text(fields.all("derefUri")[0])
        data = digests.decode_base64(resource["derefUri"])
        if data is None:
            dialect.report.repair(element, "<derefUri> is not base64", "receivers will not use it")
        else:
            resource["digest"] = digests.check_attachment(
                element, data, text, resource["size"], resource["digest"], dialect.report
            )
    return present(resource)


def _area_parts(elements: Sequence[Element]) -> list[Element]:
    return [
        part
        for element in elements
        for part in element.iter()
        if local_name(part).lower() in _AREA_PARTS and _NAMESPACES.fullmatch(namespace(part))
    ]


def _area(element: Element, dialect: Dialect) -> dict[str, Any]:
    fields = Fields(element, cap.CHILDREN["area"], dialect)
    parts = [*fields.all("polygon"), *fields.all("circle"), *fields.all("geocode")]
    if strays := _area_parts(fields.unknown):
        dialect.report.notice(strays[0], "not directly in its <area>; read as if it were")
    area = _shapes(fields.required_text("areaDesc", ""), parts + strays, fields)
    for name in ("altitude", "ceiling"):
        text = fields.text(name, typed=True)
        if text and _DECIMAL.fullmatch(text):
            area[name] = float(text)
        elif text:
            problem = f"{quoted(text)} is not a number of feet"
            dialect.report.repair(fields.all(name)[0], problem, "dropped")
    if "ceiling" in area and "altitude" not in area:
        dialect.report.repair(element, "a <ceiling> without an <altitude>", "sent as written")
    return area


def _shapes(description: str, parts: Sequence[Element], fields: Fields) -> dict[str, Any]:
    """Shapes travel as written, even unreadable ones: a receiver must see that it missed one."""
    report = fields.report
    area: dict[str, Any] = {"areaDesc": description}
    area |= {"polygon-list": [], "circle-list": [], "geocode-list": []}
    for element in parts:
        name = local_name(element).lower()
        if name == "geocode":
            for pair in _pairs([element], fields):
                if pair["value"]:
                    area["geocode-list"].append(pair)
                else:
                    report.repair(element, "no value", "dropped", forbidden=False)
        elif name == "areadesc":
            area["areaDesc"] = area["areaDesc"] or fields.value(element)
        elif fields.value(element):
            text = shape_text(element, report)
            read = shapes.read_polygon if name == "polygon" else shapes.read_circle
            read_shape(element, partial(read, text), report)
            area[f"{name}-list"].append(text.strip())
        else:
            report.repair(element, "empty", "dropped")
    return area
