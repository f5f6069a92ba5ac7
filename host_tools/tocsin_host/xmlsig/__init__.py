"""XML signatures of alerts: whom a source trusts, and what of a document they signed.

`config.read_policy` makes a `Policy` of a source's `POLICY_KEYS`, and `Policy.read` takes the
place of `formats.loads`.
"""
