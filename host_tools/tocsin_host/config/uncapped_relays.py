"""Finds an output that is a relay only for want of a `kind`. It may be wired to a horn."""

from collections.abc import Iterator, Mapping
from typing import Any

from tocsin_host.config.values import Table

_entries = Table({}).entries  # keys in their usual spelling


def uncapped_relays(written: Mapping[str, Any], config: dict[str, Any]) -> Iterator[str]:
    for name, output in _entries(written, "").get("outputs", {}).items():
        name = name.strip().lower()
        is_said = name == "relay" or "kind" in _entries(output, name)
        if not is_said and config["outputs"][name]["kind"] == "relay":
            yield (
                f"outputs.{name}: has no kind, so it is a relay: on while the alert stands, with "
                'no cap or silence button; write kind = "siren" if it is loud, else kind = "relay"'
            )
