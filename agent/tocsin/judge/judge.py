"""Who this receiver is and what it acts on: its config, in the form that the readers need."""

from tocsin.judge.rules import Rules
from tocsin.records.identity import code_key

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Json


class Judge:
    def __init__(self, config: "Json") -> None:
        decide, outputs = config["decide"], config["outputs"]
        kinds = {name: output["kind"] for name, output in outputs.items()}
        self.rules = Rules(config["rules"], kinds, decide["exercises"])
        self.shapes_first: bool = decide["shapes_first"]
        self.takes_restricted: bool = decide["restricted"]
        self.takes_confidential: bool = decide["confidential"]
        self.lifetime_s: int = decide["lifetime_s"]
        self.edge_margin_m: float = decide["edge_margin_m"]
        self.height_margin_m: float = decide["height_margin_m"]
        self.max_alerts: int = config["limits"]["live_alerts"]
        self.max_nesting: int = config["limits"]["nesting"]
        self.geocodes = _geocodes(config["geocodes"])
        self.addresses = [_name_key(address, "scheme") for address in config["addresses"]]
        self.roles = [_name_key(role, "list") for role in config["roles"]]
        self.languages: list[str] = [language.lower() for language in config["languages"]]
        self.sign_fields: dict[str, list[str]] = {
            name: output["text"]
            for name, output in outputs.items()
            if output["kind"] == "sign" and output["text"] != ["headline"]
        }

    def language_rank(self, language: str) -> int:
        language = language.lower()
        for index, wanted in enumerate(self.languages):
            if wanted.split("-")[0] == language.split("-")[0]:
                return 2 * index + (wanted != language)
        return 2 * len(self.languages)


def _name_key(name: "str | Json", qualifier: str) -> bytes:
    """A role or address is text, or a value together with its list or scheme."""
    if isinstance(name, str):
        return code_key(b"", name.encode())
    return code_key(name[qualifier].encode(), name["value"].encode())


def _geocodes(configured: dict[str, list[str]]) -> dict[bytes, list[bytes]]:
    ours: dict[bytes, list[bytes]] = {}
    for scheme, values in configured.items():
        for value in values:
            codes = [value]
            if scheme.lower() in ("same", "fips6") and len(value) == 6:
                # 47 CFR 11.31: part, state, county, where zeros mean the whole.
                parts = "123456789" if value[0] == "0" else "0"
                codes += [part + value[1:] for part in parts] + ["0" + value[1:3] + "000", "000000"]
            ours.setdefault(scheme.encode().lower(), []).extend([c.encode().lower() for c in codes])
    return ours
