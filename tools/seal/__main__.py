from pathlib import Path

from tools.seal import field_thumb, generator

FOLDER = Path(__file__).resolve().parents[2] / "agent/tocsin/seal"
_HEADING = '"""Written by `python -m tools.seal`. Read and change the source there."""\n\n'


def modules() -> dict[Path, str]:
    return {
        FOLDER / "field_thumb.py": _HEADING + field_thumb.source(),
        FOLDER / "generator.py": _HEADING + generator.source(),
    }


if __name__ == "__main__":
    for path, source in modules().items():
        path.write_text(source)
