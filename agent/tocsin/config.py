"""The agent's config is plain data: the host checks the TOML, and `complete` adds the defaults."""

from tocsin.errors import ConfigError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Json

__all__ = ["complete"]

VERSION = 1


def _defaults() -> "Json":
    return {
        "version": VERSION,
        "name": "tocsin",
        "position": None,  # [lat_udeg, lon_udeg, height_m or None]
        "geocodes": {},  # scheme: [value]
        "addresses": [],
        "roles": [],
        "languages": ["en"],
        "unsigned": False,
        "trust": [],  # {"key": hex of x and y, "senders": [..] or None, "statuses": [..] or None}
        "roots": [],  # hex of x and y
        "links": [{}],
        "gps": None,
        "outputs": {"siren": {}, "sign": {}},
        "inputs": {},
        "patterns": {},
        "rules": [],
        "decide": {
            "shapes_first": False,
            "exercises": False,
            "restricted": False,
            "confidential": False,
            "lifetime_s": 3600,
            "clock_slack_s": 900,
            "edge_margin_m": 30,
            "height_margin_m": 50,
            "brief_wait_s": 60,
        },
        "faults": {"position_grace_s": 0, "gps_timeout_s": 300, "link_timeout_s": 0},
        "limits": {
            "message_bytes": 1 << 20,
            "inflated_bytes": 2 << 20,
            "ram_message_bytes": 4096,
            "nesting": 16,
            "live_alerts": 32,
            "ended_alerts": 128,
            "assembling": 8,
        },
        "attachments": {
            "quota_bytes": 1 << 20,
            "mime_types": ["audio/*", "image/*", "text/plain"],
        },
    }


def _complete_output(name: str, given: "Json") -> "Json":
    kind = given.get("kind", name if name in ("siren", "sign", "audio", "fault") else "relay")
    output = {"kind": kind}
    if kind == "siren":
        output.update({"pattern": "wail", "cycle_s": 180, "max_on_s": 900, "window_s": 3600})
        output.update({"all_clear": "all_clear", "all_clear_s": 60})
    elif kind == "sign":
        output["text"] = ["headline"]
    elif kind == "audio":
        output.update({"cycle_s": 120, "play_unverified": False})
    output.update(given)
    return output


def complete(given: "Json") -> "Json":
    """Fill in what `given` leaves out. Completing twice changes nothing."""
    if given.get("version", VERSION) != VERSION:
        raise ConfigError(
            f"config version {given['version']} is unknown; this agent reads {VERSION}"
        )
    config = _defaults()
    for key, value in given.items():
        if key in ("decide", "faults", "limits", "attachments"):
            config[key].update(value)
        else:
            config[key] = value
    config["links"] = [dict({"framing": "stream", "bare": False}, **one) for one in config["links"]]
    config["outputs"] = {
        name: _complete_output(name, output) for name, output in config["outputs"].items()
    }
    return config
