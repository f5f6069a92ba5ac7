"""Alerts from the network, as their issuers wrote them.

`settings` reads a source's keys, and needs no library of the serve extra. `gatherer` runs them.
"""
