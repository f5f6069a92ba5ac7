"""The rules of docs/decisions.md as a plain model, and the product held to it."""
