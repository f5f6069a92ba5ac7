"""The unattended head-end: from sources, through one desk, to any number of links."""
