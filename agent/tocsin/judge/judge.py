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
        spellings = config.get("spellings", {})  # from the host, which has Unicode's tables
        self.geocodes = _geocodes(config["geocodes"], spellings)
        self.addresses = _name_keys(config["addresses"], "scheme", spellings)
        self.roles = _name_keys(config["roles"], "list", spellings)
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


def _spelt(scheme: str, values: list[str], spellings: "Json") -> list[tuple[bytes, bytes]]:
    """The scheme with each value, in every way that they may be written."""
    return [
        (one.encode().lower(), other.encode().lower())
        for one in [scheme] + spellings.get(scheme, [])
        for value in values
        for other in [value] + spellings.get(value, [])
    ]


def _name_keys(names: "list[str | Json]", qualifier: str, spellings: "Json") -> list[bytes]:
    """A role or address is text, or a value together with its list or scheme."""
    keys = []
    for name in names:
        scheme, value = ("", name) if isinstance(name, str) else (name[qualifier], name["value"])
        keys += [code_key(*pair) for pair in _spelt(scheme, [value], spellings)]
    return keys


def _geocodes(configured: dict[str, list[str]], spellings: "Json") -> dict[bytes, list[bytes]]:
    ours: dict[bytes, list[bytes]] = {}
    for scheme, values in configured.items():
        for value in values:
            codes = [value]
            if scheme.lower() in ("same", "fips6") and len(value) == 6:
                # 47 CFR 11.31: part, state, county, where zeros mean the whole.
                parts = "123456789" if value[0] == "0" else "0"
                codes += [part + value[1:] for part in parts] + ["0" + value[1:3] + "000", "000000"]
            for spelt_scheme, code in _spelt(scheme, codes, spellings):
                ours.setdefault(spelt_scheme, []).append(code)
    return ours
