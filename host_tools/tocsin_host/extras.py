"""Libraries that only some commands need, and that a receiver's install goes without."""

from importlib.util import find_spec

from tocsin_host.errors import InputError


def are_installed(*modules: str) -> bool:
    return all(map(find_spec, modules))


def require_serve_extra(what: str, *modules: str) -> None:
    """Raises InputError unless the `modules`, which `what` needs, are installed."""
    if missing := [name for name in modules if find_spec(name) is None]:
        raise InputError(
            f"{what} needs {', '.join(missing)}, from Tocsin's serve extra: "
            "in its source folder, run pip install '.[serve]'"
        )
