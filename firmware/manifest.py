# For your own build of MicroPython with the agent frozen in, so that its code runs from flash:
# make BOARD=ESP32_GENERIC FROZEN_MANIFEST=/path/to/tocsin/firmware/manifest.py
# For an RP2040, first change tools/mpy-tool.py as recipe/compile.sh does.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined"

import sys
from pathlib import Path

# The build passes its processor on the command line. Only an ARM takes Thumb assembly.
is_arm = "-march=armv" in " ".join(sys.argv)
agent = Path("../agent/tocsin")
modules = [path for path in agent.rglob("*.py") if is_arm or not path.stem.endswith("_thumb")]

include("$(PORT_DIR)/boards/manifest.py")
package("tocsin", sorted(str(path.relative_to(agent)) for path in modules), base_path="../agent")
package("tocsin_board")
