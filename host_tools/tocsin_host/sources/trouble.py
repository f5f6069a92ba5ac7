"""What went wrong with a source, in words that are safe to log."""

import os
import socket
import ssl

_LONGEST_RETRY_AFTER_S = 900


class Trouble(Exception):
    """Its message holds no URL, and nothing that a library or a server wrote."""

    def __init__(self, cause: str, retry_after_s: float = 0) -> None:
        super().__init__(cause)
        self.retry_after_s = retry_after_s


def in_words(error: BaseException) -> str:
    """Libraries quote URLs and replies in their messages, so only an error's class is used."""
    cause: BaseException | None = error
    while cause:
        if isinstance(cause, Trouble):
            return str(cause)
        if isinstance(cause, ssl.SSLCertVerificationError):
            return f"its certificate is not trusted: {cause.verify_message} (see ca_file)"
        if isinstance(cause, ssl.SSLError) and getattr(cause, "reason", None):
            return f"TLS failed: {cause.reason}"
        if isinstance(cause, socket.gaierror):
            return "its name cannot be looked up"
        if isinstance(cause, TimeoutError):
            return "it does not answer in time"
        if isinstance(cause, OSError) and cause.errno and not isinstance(cause, ssl.SSLError):
            return os.strerror(cause.errno).lower()
        if isinstance(cause, BaseExceptionGroup):
            return in_words(cause.exceptions[0])
        cause = cause.__cause__ or cause.__context__
    return f"it failed with {type(error).__name__}"


def back_off_s(
    failures: int, first_s: float, most_s: float, error: Exception | None = None
) -> float:
    """It doubles with each failure, and is as long as the server asked if that is longer."""
    doubled_s = min(first_s * (1 << min(failures - 1, 20)), max(first_s, most_s))
    asked_s = error.retry_after_s if isinstance(error, Trouble) else 0
    return max(doubled_s, min(asked_s, _LONGEST_RETRY_AFTER_S))
