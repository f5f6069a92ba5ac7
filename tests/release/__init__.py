"""The two promises: what a release offered keeps working, and what it stored keeps opening."""

from pathlib import Path

FIRST = Path(__file__).parent / "first"  # written by the first release: see record.py
