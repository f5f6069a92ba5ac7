"""The peer's mistakes and the caller's are different errors."""

__all__ = ["ConfigError", "Rejected"]


class Rejected(Exception):
    """Bytes from the air that cannot be used. The receiver turns this into a `rejected` event."""


class NotTrusted(Rejected):
    """A message that its key may not send, or whose key has been withdrawn."""


class ConfigError(ValueError):
    """A config that the agent cannot run with."""
