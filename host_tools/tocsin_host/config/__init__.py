"""Reads a receiver's TOML config, and gives the plain dict that the agent runs with."""

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from tocsin.config import complete
from tocsin_host.config.checks import check
from tocsin_host.config.resolve import resolve
from tocsin_host.config.schema import CONFIG
from tocsin_host.config.silent_sirens import silent_sirens
from tocsin_host.config.syntax import read_toml
from tocsin_host.config.uncapped_relays import uncapped_relays
from tocsin_host.config.values import Mistake
from tocsin_host.errors import InputError, warn

__all__ = ["from_mapping", "load"]


def load(path: str | PathLike[str] | None, warn: Callable[[str], None] = warn) -> dict[str, Any]:
    """The config in the file at `path`, or the defaults for None. Raises InputError.

    `warn` hears of what is allowed but dangerous, and by default prints it on standard error.
    """
    if path is None:
        return complete({})
    return from_mapping(read_toml(Path(path)), Path(path).parent, str(path), warn)


def from_mapping(
    toml_dict: Mapping[str, Any],
    base_dir: str | PathLike[str] = ".",
    source_name: str = "config",
    warn: Callable[[str], None] = warn,
) -> dict[str, Any]:
    """As `load`, for parsed TOML. Paths start at `base_dir`; errors begin with `source_name`."""
    try:
        config = resolve(CONFIG.read(toml_dict, ""), Path(base_dir))
        check(config)
    except Mistake as mistake:
        raise InputError(f"{source_name}: {mistake}") from None
    for warning in [*silent_sirens(config), *uncapped_relays(toml_dict, config)]:
        warn(f"{source_name}: {warning}")
    return config
