"""Where the files that run on a board are, in a checkout and in an installed wheel."""

from pathlib import Path

import gridgossip_agent

AGENT_FOLDER = Path(gridgossip_agent.__file__).parent

_NOT_FLASHED = ("emulated/", "protocol/config.py")


def board_sources() -> dict[str, Path]:
    """Path on the board -> source file, for all that a board runs. `main.py` comes last."""
    sources = {}
    for file in sorted(AGENT_FOLDER.rglob("*.py")):
        relative = file.relative_to(AGENT_FOLDER)
        if not relative.as_posix().startswith(_NOT_FLASHED):
            sources[f"lib/gridgossip_agent/{relative.as_posix()}"] = file
    packaged = Path(__file__).parent / "board_files" / "main.py"
    sources["main.py"] = packaged if packaged.exists() else AGENT_FOLDER.parent / "main.py"
    return sources
