"""The two promises: what a release offered keeps working, and what it stored keeps opening.

`first` was written by the released code, through `record`. Tests that run that code take it from
git history, through the `released` fixture, and skip in a copy that has none.
"""

from pathlib import Path

FIRST = Path(__file__).parent / "first"
