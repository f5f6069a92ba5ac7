"""The rules of docs/decisions.md as a plain model, and the product held to it.

Head-end and receiver must agree with `rules` on what is on air, the cycles and all-clears, the live
alerts and the sign. Envelopes, addressing, movement and the cap have ordinary tests.

- Histories of four messages: after a Severe Alert, each of an Update that is the same, graver or
  elsewhere, a Cancel, an all-clear and a new Alert. Each names the last message, the first or all,
  or reuses the last one's identifier. A Cancel and an Update are also sent together.
- Histories of up to three: also Updates that downgrade, ask for another pattern or take effect
  later; any message sent with the one before; slow consoles.
- Long seeded histories: ten messages over hours, with expiry, lost stages, briefs that cannot
  decide, and power cuts in mid-cycle after which the host's clock is wrong or absent.

`enumeration` says in which ways each short history is heard.
"""
