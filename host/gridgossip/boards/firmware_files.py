"""Where the files that run on a board are, in a checkout and in an installed wheel."""

import ast
from pathlib import Path

import gridgossip_agent

AGENT_FOLDER = Path(gridgossip_agent.__file__).parent

_NOT_FLASHED = ("emulated/", "protocol/config.py")


def board_sources() -> dict[str, Path]:
    """Path on the board -> source file, for all that a board runs. `main.py` comes last."""
    sources = {}
    for file in sorted(AGENT_FOLDER.rglob("*.py")):
        relative = file.relative_to(AGENT_FOLDER)
        if not relative.as_posix().startswith(_NOT_FLASHED) and _has_code(file):
            sources[f"lib/gridgossip_agent/{relative.as_posix()}"] = file
    packaged = Path(__file__).parent / "board_files" / "main.py"
    sources["main.py"] = packaged if packaged.exists() else AGENT_FOLDER.parent / "main.py"
    return sources


def _has_code(file: Path) -> bool:
    """MicroPython takes a folder for a package, and would spend heap on an empty `__init__`."""
    if file.name != "__init__.py":
        return True
    return not all(isinstance(node, ast.Expr) for node in ast.parse(file.read_bytes()).body)
