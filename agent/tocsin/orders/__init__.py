"""Signed messages that are no alerts: key lists, silent tests and growls."""
