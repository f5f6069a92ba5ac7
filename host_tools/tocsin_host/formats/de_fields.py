"""The small forms that recur throughout a DE, in each dialect's spelling."""

import copy
import re
from collections.abc import Sequence

from lxml import etree

from tocsin_host.formats.envelope import Attributes, Extension, Parameter, ValueList
from tocsin_host.formats.fields import Dialect, Fields
from tocsin_host.formats.report import Element, local_name, namespace
from tocsin_host.formats.xml_output import add, any_uri

DE_1 = "urn:oasis:names:tc:emergency:EDXL:DE:1.0"
DE_2 = "urn:oasis:names:tc:emergency:EDXL:DE:2.0"
COMMON_TYPES = "urn:oasis:names:tc:emergency:edxl:ct:1.0"
EXTENSIONS = "urn:oasis:names:tc:emergency:edxl:extension:1.0"
GEO_SIMPLE = "urn:oasis:names:tc:emergency:edxl:gsf:1.0"
GML = "http://www.opengis.net/gml/3.2"
XLINK = "http://www.w3.org/1999/xlink"

# CS02 has no element for these. We write them under names of our own, and read them back.
OWN_COMMUNITY = "urn:tocsin:compact-de:1"
OWN_REFERENCES = f"{OWN_COMMUNITY}:distributionReference"
OWN_UNREADABLE = f"{OWN_COMMUNITY}:unreadable"

_STANDARD_LISTS = "urn:oasis:names:tc:emergency:edxl:"
_LIST = ("valueListUrn|valueListURI", "value")
_ADDRESS = (
    "explicitAddressScheme|~scheme|~valueListUrn|~valueListURI",
    "explicitAddressValue|~value",
)


def value_list(element: Element, dialect: Dialect) -> ValueList | None:
    """A list's URI, or an address's scheme, and its values. None if it has no value."""
    if not len(element):
        text = (element.text or "").strip()
        remedy = "read as a value of no list" if text else "dropped"
        dialect.report.repair(element, "no list and no <value>" if text else "empty", remedy)
        return ["", text] if text else None
    names = _ADDRESS if local_name(element).lower() == "explicitaddress" else _LIST
    fields = Fields(element, " ".join(names), dialect)
    list_name, value_name = (name.partition("|")[0] for name in names)
    values = fields.texts(value_name)
    if not values:
        dialect.report.repair(element, "no value", "dropped", forbidden=not fields.all(value_name))
        return None
    return [fields.required_text(list_name, ""), *values]


def value_lists(fields: Fields, name: str) -> list[ValueList]:
    return [found for child in fields.all(name) if (found := value_list(child, fields.dialect))]


def chosen_values(element: Element) -> tuple[list[Element], str | None]:
    """The elements that hold a field's codes, and the URI of their list if it is the sender's own.

    CS02 and 1.0 write a code as text, the draft as a list URI and values, and CS01 wraps those
    two in a `...Default` or `...ValueList`.
    """
    inner = [child for child in element.iterdescendants() if not len(child)]
    values = [child for child in inner if local_name(child).lower() == "value"]
    if not values:
        return [element], None
    uris = (
        child.text or "" for child in inner if local_name(child).lower().startswith("valuelist")
    )
    uri = next(uris, "").strip()
    return values, None if not uri or uri.lower().startswith(_STANDARD_LISTS) else uri


def chosen_value(element: Element, dialect: Dialect) -> tuple[Element, str | None]:
    """As `chosen_values`, for a field that has one code."""
    values, own_list = chosen_values(element)
    if len({(value.text or "").strip() for value in values}) > 1:
        raise dialect.report.error(values[1], "given twice, with different values")
    return values[0], own_list


def xlink(element: Element) -> Attributes:
    """Without `type`, which is the same on every element of a kind."""
    prefix = f"{{{XLINK}}}"
    attributes = ((str(name), str(value)) for name, value in element.attrib.items())
    return {
        name.removeprefix(prefix): value
        for name, value in attributes
        if name.startswith(prefix) and name != f"{prefix}type"
    }


def extensions(fields: Fields) -> list[Extension]:
    found = []
    for element in fields.all("extension"):
        parts = Fields(element, "community id parameter", fields.dialect)
        parameters = [_parameter(child, fields.dialect) for child in parts.all("parameter")]
        community, identity = (parts.required_text(name, "") for name in ("community", "id"))
        found.append(Extension(community, identity, parameters))
    return found


def _parameter(element: Element, dialect: Dialect) -> Parameter:
    fields = Fields(element, "nameURI value", dialect)
    values = [[fields.value(one), *filter(None, [one.get("uom")])] for one in fields.all("value")]
    xpath = next((name.get("xPath") for name in fields.all("nameURI")), None)
    return Parameter(fields.required_text("nameURI", ""), values, xpath)


def opaque_xml(element: Element) -> str:
    """An element by itself, with the namespace declarations that it needs and no others."""
    alone = copy.deepcopy(element)
    values = " ".join(str(value) for one in alone.iter() for value in one.attrib.values())
    named = set(re.findall(r"(?<![\w.-])([\w.-]++):", values))  # as in xsi:type="p:Name"
    inherited = {key: uri for key, uri in element.nsmap.items() if key and key in named}
    etree.cleanup_namespaces(alone, inherited, keep_ns_prefixes=sorted(named))
    return etree.tostring(alone, encoding="unicode", with_tail=False)


def inner_elements(wrappers: Sequence[Element]) -> list[Element]:
    return [child for wrapper in wrappers for child in wrapper]


def is_foreign(element: Element, parent: Element) -> bool:
    return namespace(element) not in ("", namespace(parent))


def add_value_list(parent: Element, name: str, values: ValueList) -> None:
    element = add(parent, name)
    add(element, f"{{{COMMON_TYPES}}}ValueListURI", any_uri(values[0]))
    for value in values[1:] or [""]:
        add(element, f"{{{COMMON_TYPES}}}Value", value)
