"""Orders: signed messages that are no alerts. A file holds one, exactly as it goes on air."""
