"""Issuers' habits, turned into plain CAP before a broadcast. Receivers know no issuer."""

from tocsin_host.habits.editor import Editor, SourceSettings

__all__ = ["Editor", "SourceSettings"]
