"""The storm day: a national feed on a slow link that fades, played to a fleet."""
