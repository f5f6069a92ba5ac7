"""The source of the two generated modules in agent/tocsin/seal: run `python -m tools.seal`."""
